"""The one-lane build follows the same paths as the vector build."""

import pytest

import sdegen
from tests.templates.general_model import model


@pytest.fixture(scope="module")
def one_lane():
    return sdegen.build(model, name="general", cpu="scalar")


@pytest.mark.parametrize(
    "keywords",
    [
        {"step_atol": 1e-3},
        {"step_atol": 1e-3, "scheme": "euler", "norm": "l2"},
        {"step_atol": 1e-3, "noise": "three-point", "weighted": True},
        {"dt": 0.03},
    ],
    ids=str,
)
def test_paths_agree_to_rounding(general, one_lane, keywords):
    assert one_lane.BUILD["lanes"] == 1 < general.BUILD["lanes"]
    scalar, vector = (
        solver.sample([0.1, 0.5], paths=1003, seed=1, **keywords) for solver in (one_lane, general)
    )
    # The compiler may fuse different multiplications and additions in the two.
    for name in vector:
        assert scalar[name] == pytest.approx(vector[name], rel=0, abs=1e-9)
