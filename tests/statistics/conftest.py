import pytest

import sdegen
from tests.statistics import models


@pytest.fixture(scope="session")
def market(shared_cache):
    return sdegen.build(models.__file__)
