"""The experiments of Mora, Jimenez and Selva (arXiv:2006.06729) come out as published."""

import numpy as np
import pytest

from problems.standard import STANDARD

PUBLISHED_STEPS = {"max_step": 0.5, "step_growth": 20}
TIMES = {"additive": [0.5, 1, 20], "duffing": range(1, 81)}


@pytest.mark.parametrize(
    ("problem", "scheme", "tolerance", "published"),
    [
        ("additive", "euler", 1e-2, 1343),
        ("additive", "euler", 1e-4, 1451),
        ("additive", "euler", 1e-5, 1717),
        ("additive", "taylor2", 1e-2, 1342),
        ("additive", "taylor2", 1e-4, 1452),
        ("additive", "taylor2", 1e-5, 1718),
        ("duffing", "euler", 1e-2, 3687.9),
        ("duffing", "taylor2", 1e-3, 10715.7),
    ],
)
def test_mean_step_counts(example, problem, scheme, tolerance, published):
    result = example(problem).estimate(
        TIMES[problem], scheme=scheme, step_atol=tolerance, paths=2000, seed=1, **PUBLISHED_STEPS
    )
    assert result.steps[-1] == pytest.approx(published, rel=0.02)


@pytest.mark.parametrize(
    ("problem", "step_atol", "step_rtol", "atol"),
    [
        ("linear", 1e-12, 1e-3, 3e-4),
        ("additive", 1e-5, 1e-5, 1e-2),
        ("landau 1", 1e-9, 2.5e-4, 3e-3),
        ("landau 2", 1e-9, 2.5e-4, 3e-3),
        ("duffing", 1e-3, 1e-3, 1e-2),
    ],
)
def test_true_values_lie_within_the_sampling_tolerance(
    example, problem, step_atol, step_rtol, atol
):
    case = STANDARD[problem]
    early = slice(3)  # benchmarks/paper.py runs Duffing's later times too
    steps = {"step_atol": step_atol, "step_rtol": step_rtol, **PUBLISHED_STEPS}
    result = example(case.model.stem).estimate(
        case.times[early], atol=atol, confidence=0.999, seed=1, **steps, **case.keywords
    )
    ((name, truth),) = case.truth.items()
    assert result.converged
    allowed = atol + np.broadcast_to(case.uncertainty, len(truth))[early]
    assert (abs(result.mean[name] - truth[early]) <= allowed).all()


# The paper also has Euler fail at 1e-4, but there fewer than one path in a million diverges.
@pytest.mark.parametrize(
    ("scheme", "tolerance"),
    [("euler", 1e-2), ("euler", 1e-3), ("taylor2", 1e-2), ("taylor2", 1e-3), ("taylor2", 1e-4)],
)
@pytest.mark.parametrize("problem", ["landau 1", "landau 2"])
def test_constant_steps_of_the_same_count_fail_on_landau(example, problem, scheme, tolerance):
    solver = example("landau")
    keywords = {"scheme": scheme, "seed": 1, **STANDARD[problem].keywords}
    adaptive = solver.estimate(step_atol=tolerance, paths=1e4, **keywords, **PUBLISHED_STEPS)
    with pytest.raises(solver.SolverError, match=r"diverge|blow up"):
        solver.estimate(dt=20 / adaptive.steps[-1], paths=1e6, **keywords)
