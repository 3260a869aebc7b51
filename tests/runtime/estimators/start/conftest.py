import functools

import pytest

import sdegen
from tests.runtime.estimators.start import models


@pytest.fixture(scope="session")
def solver_of(shared_cache):
    return functools.cache(lambda name: sdegen.build(getattr(models, name)))
