"""The compiler slows the garbage collector for a while, and leaves it as the user had it."""

import gc

import pytest
from sympy.abc import x

from sdegen import SDE, ModelError, dt, wiener
from sdegen.collector import rare_collections
from sdegen.driver import derivation_of


@pytest.fixture(autouse=True)
def restored_thresholds():
    before = gc.get_threshold()
    yield
    gc.set_threshold(*before)


@pytest.mark.parametrize(("users", "within"), [(700, 50_000), (10**6, 10**6), (0, 0)])
def test_collections_never_become_more_frequent(users, within):
    gc.set_threshold(users)
    with rare_collections():
        with rare_collections():
            pass
        assert gc.get_threshold()[0] == within
    assert gc.get_threshold()[0] == users


def test_a_model_leaves_the_thresholds_alone_even_if_refused():
    gc.set_threshold(123, 4)
    before = gc.get_threshold()
    derivation_of(SDE({x: -x * dt + wiener("W")}, initial=1))
    with pytest.raises(ModelError):
        SDE({x: -x * dt})
    assert gc.get_threshold() == before and gc.isenabled()
