import pytest

import sdegen
from tests.runtime.estimators.statistics import models


@pytest.fixture(scope="session")
def market(shared_cache):
    return sdegen.build(models.__file__)
