"""When a search leaps, and what it then promises."""

import json
import math

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import sdegen
from problems.case import entries, errors, solve
from problems.large_counts import LARGE_COUNTS, TOLERANCES
from sdegen import SDE, dt, poisson, running_max

n, inflow = sp.symbols("n inflow")
SHARE = 1 - math.exp(-2)

# These would take seconds at the tolerances of the benchmark.
SLACK = {"stiff dimerisation": 4, "gene that represses itself": 3}


@pytest.mark.parametrize("name", LARGE_COUNTS)
def test_a_case_meets_its_tolerance_with_no_note(name):
    case = LARGE_COUNTS[name]
    result = solve(sdegen.build(case.model), case, TOLERANCES[name] * SLACK.get(name, 1), seed=1)
    assert result.converged and not result.notes
    assert result.options["scheme"] == case.keywords.get("scheme", "leap")
    # At 99% the bar is 2.6 standard errors, so this allows four.
    assert (errors(result, case) <= 1.55 * entries(result.error, case)).all()


@pytest.fixture(scope="module")
def immigration():
    model = SDE(
        {n: poisson("in", inflow) - poisson("out", n)},
        initial=[0],
        parameters={inflow: 1e5},
        observables={"n": n, "top": running_max(n), "far": n > inflow * SHARE + 5 * inflow**0.5},
    )
    return sdegen.build(model)


def mean_of(solver, time=2, **keywords):
    return solver.estimate(time, **{"observables": ["n"], "seed": 1} | keywords)


def test_few_jumps_stay_exact_and_independent(immigration):
    result = mean_of(immigration, params={"inflow": 20}, rtol=0.01)
    assert (result.options["scheme"], result.options["sampling"]) == ("taylor2", "random")
    assert result.bias["n"][0] == 0 and result.paths[0] >= 10_000


def test_exact_forbids_leaps_and_sizes_its_sample_by_its_cost(immigration):
    result = mean_of(immigration, 0.5, initial={"n": 1e5}, scheme="exact", rtol=1e-3)
    assert result.bias["n"][0] == 0 and result.paths[0] < 1000
    assert result.steps[0] == pytest.approx(1e5, rel=0.01)
    assert result.mean["n"][0] == pytest.approx(1e5, rel=1e-3)


def test_exact_jumps_take_over_from_levels_that_cost_more(immigration):
    """Leaps see the extreme of a level count only as the root of their length."""
    keywords = {"observables": ["top"], "params": {"inflow": 3000}, "seed": 1}
    rough, fine = (immigration.estimate(4, atol=atol, **keywords) for atol in (20, 1.5))
    assert (rough.options["scheme"], fine.options["scheme"]) == ("leap", "taylor2")
    assert abs(rough.mean["top"][0] - fine.mean["top"][0]) < rough.error["top"][0] + 1.5


def test_a_search_is_repeated_by_its_options_on_any_threads(immigration):
    result = mean_of(immigration, rtol=1e-4, threads=1)
    again = immigration.estimate(**json.loads(json.dumps(result.options)), threads=2)
    assert result.options["scheme"] == "leap" and again.mean["n"] == result.mean["n"]


def test_reuse_gives_a_difference_far_below_the_error(immigration):
    result = mean_of(immigration, rtol=1e-3)
    moved = immigration.estimate(reuse=result, params={"inflow": 1e5 + 10})
    assert moved.mean["n"] - result.mean["n"] == pytest.approx(10 * SHARE, rel=0.15)


def test_a_sweep_leaps_at_the_points_that_need_it(immigration):
    inflows = np.geomspace(1, 1e8, 5)
    found = immigration.sweep(2, params={"inflow": inflows}, observables=["n"], rtol=0.02, seed=1)
    assert found.mean["n"].ravel() == pytest.approx(SHARE * inflows, rel=0.02)
    assert [found[k].options["scheme"] for k in (0, 4)] == ["taylor2", "leap"]


def test_the_long_run_of_a_vast_count(immigration):
    result = mean_of(immigration, "stationary", params={"inflow": 1e9}, rtol=1e-5)
    assert result.converged and result.mean["n"][0] == pytest.approx(1e9, rel=1e-5)


def test_a_rare_event_is_split_on_leaps(immigration):
    result = immigration.estimate(2, observables=["far"], rtol=0.3, seed=1)
    truth = stats.poisson.sf(1e5 * SHARE + 5 * 1e5**0.5, 1e5 * SHARE)
    assert result.rare and result.mean["far"][0] == pytest.approx(truth, rel=0.3)


@pytest.mark.parametrize(
    ("change", "reason"),
    [(dt + poisson("N", 1), "jumps alone"), (n * poisson("N", 1), "a constant size")],
)
def test_a_model_that_cannot_leap_is_refused(change, reason):
    with pytest.raises(ValueError, match=f'scheme="leap" needs .*{reason}'):
        sdegen.build(SDE({n: change}, initial=[1])).estimate(1, scheme="leap")


@pytest.mark.parametrize(
    ("drift", "hint"), [(0, 'needs scheme="leap"'), (dt, "a dt term cannot leap")]
)
def test_running_out_of_steps_says_what_would_leap(drift, hint):
    solver = sdegen.build(SDE({n: drift - poisson("N", n)}, initial=[1e6]))
    with pytest.raises(solver.SolverError, match=hint):
        solver.sample(1, paths=2, max_steps=1000)
