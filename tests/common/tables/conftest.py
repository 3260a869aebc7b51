"""One solver serves the tests of time, of data and of bad input, as `params` replaces its data."""

import pytest

import sdegen
from tests.common.tables.models import timed_model


@pytest.fixture(scope="session")
def timed(shared_cache):
    return sdegen.build(timed_model())
