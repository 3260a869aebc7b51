"""A few paths on far shorter steps refute levels that agree and are wrong, and no others."""

import numpy as np
import pytest
import sympy as sp
from sympy.stats import Bernoulli

import sdegen
from problems.catalogue import CASES, TOLERANCES
from problems.coverage import measure_coverage
from sdegen import SDE, dt, when, wiener
from sdegen.runtime.estimators.search.path_comparison import LOOK_TIMES, range_imbalance
from tests.runtime.estimators.search.made_up import estimate

x, y, z = sp.symbols("x y z")
PATHS = 64
TIMES = LOOK_TIMES[:, None, None]


def finest_level(result):
    return max(sample["level"] for sample in result.levels)


def discrepancy(coarse, fine):
    coarse, fine = (np.broadcast_to(v, (len(TIMES), 1, PATHS)) for v in (coarse, fine))
    return range_imbalance(coarse, fine, np.arange(len(TIMES)), np.ones(1))[0]


def test_a_phase_is_no_discrepancy_but_an_amplitude_is():
    wave = np.sin(5000 * TIMES)
    assert discrepancy(wave, np.sin(5003 * TIMES)) == 0
    assert discrepancy(1e6 + wave, 1e6 + 3 * wave) == pytest.approx(np.sqrt(PATHS))


def test_unrelated_paths_with_one_law_are_no_discrepancy():
    steps = np.random.default_rng(1).standard_cauchy(size=(2, len(TIMES), 1, PATHS))
    assert discrepancy(*steps.cumsum(axis=1)) < 3.5


def test_a_state_counts_while_it_is_small_only_if_it_has_yet_to_grow():
    assert discrepancy(np.exp(-20 * TIMES), np.exp(-24 * TIMES)) == 0
    early, late = (1 / (1 + np.exp(-400 * (TIMES - onset))) for onset in (0.03, 0.08))
    assert discrepancy(early, late) > 3.5


@pytest.mark.parametrize("drop", [0.3, -2])
def test_a_plateau_of_the_mean_is_passed(drop):
    """Three levels differ as order 2 has it, and the next one is far from where they point."""
    result = estimate(lambda h, z, path: 3 + h**2 + drop * (h > 0.02) + z, atol=0.05, seed=1)
    assert result.converged and abs(result.mean["y"][0] - 3) < 0.05


def test_levels_that_are_right_are_not_refined():
    result = estimate(lambda h, z, path: 3 + 0.1 * h**2 + z, atol=0.05, seed=1)
    assert finest_level(result) == 2


def test_levels_that_are_refuted_one_after_another_end_the_search():
    def law(h, z, path):
        return 1.0 * (np.log2(h) % 1 > 1e-6) + 0.01 * z

    with pytest.warns(RuntimeWarning, match="their paths still change"):
        assert not estimate(law, atol=0.05, seed=1).converged


@pytest.mark.parametrize("name", ["pendulum", "outbreak"])
def test_levels_whose_paths_are_wrong_are_left_behind(name):
    case = CASES[name]
    assert measure_coverage(sdegen.build(case.model), case, TOLERANCES[name], range(2)) == (2, 2, 2)


def test_a_phase_that_is_not_observed_need_not_converge():
    """The angle's error is T h² / 6, which is a radian until a path takes 13,000 steps."""
    gain, noises = 1 - x**2 - y**2, wiener("W B")
    equations = {
        x: (gain * x - y) * dt + 1e-3 * noises[0],
        y: (gain * y + x) * dt + 1e-3 * noises[1],
    }
    model = SDE(equations, initial=[1, 0], observables={"square": x**2 + y**2})
    result = sdegen.build(model).estimate(1000, atol=0.05, seed=1)
    assert result.mean["square"][0] == pytest.approx(1, abs=0.05)
    assert result.steps[0] < 13_000 and not result.notes


@pytest.mark.parametrize("share", [0.03, 0.2])
def test_a_minority_that_fails_on_every_level_is_found(share):
    """Those with z = 1 ring with a deviation of 1, and Rice's bound on their failure is 1e-8."""
    ringing = {x: z * y * dt, y: z * (-(0.02 * y + x) * dt + 0.2 * wiener("W")), z: 0}
    model = SDE(
        ringing,
        initial=[0, 0, Bernoulli("B", share)],
        events=[when(abs(x) >= 7, stop=True)],
        observables={"failed": abs(x) >= 7},
    )
    result = sdegen.build(model).estimate(1000, atol=share / 3, seed=1)
    assert result.converged and result.mean["failed"][0] < share / 3


def test_a_false_failure_that_shorter_steps_delay_only_a_little():
    """The mean energy stays below 0.006, and x = 2 takes 4, so Doob's bound is under 0.002."""
    well = {x: y * dt, y: -(2.5e-4 * y + x**3) * dt + 0.004 * wiener("W")}
    model = SDE(well, initial=[0, 0], events=[when(x >= 2, stop=True)], observables={"up": x >= 2})
    result = sdegen.build(model).estimate([315, 630], atol=0.02, seed=0)
    assert result.converged and result.mean["up"].max() < 0.02
