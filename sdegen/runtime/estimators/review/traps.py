"""Looks for a place that would hold a path far longer than any sampled one has lived.

However rarely it is entered, such a trap may make up a mean passage time.
"""

from collections.abc import Callable

import numpy as np

from ....common.description import Array
from ...execution.runner import Runner
from ...formulas.shifts import Dependence
from ...paths.survey import MOST_STEPS, Survey, coarse_steps, survey_steps
from ...records.answer import Trap
from ...records.problem import Problem

# Usual lives. A trap that holds for less adds under 1% unless the sample enters it too.
_LIVES = 200
_OCTAVES = 7  # of a state's deviation. No rare path goes further against a drift.
_MOST_STEPS = 4e6  # of one path. A model that needs more is stiff, or its paths are long already.
_FAR, _GROWN = 1e12, 1e3  # times the present value of a clock, and then of a formula that grows


def find_trap(problem: Problem, surveyed: Callable[[], Survey], runner: Runner) -> Trap | None:
    """Of an endless problem, from paths that are thrown far from the start."""
    graph = problem.model.graph
    if not (graph.noises or graph.jumps) or _has_one_basin(problem):
        return None
    if (survey := surveyed()).failure or not (rows := _growing_rows(problem, survey.values[-1])):
        return None
    from ..long_run.far_starts import Thrower
    from ..long_run.settling import Observations

    states, width = survey.values.transpose(1, 0, 2), problem.model.visible
    seen = Observations(survey.problem.times[:, None], states, {})
    starts = np.full((states.shape[2], problem.starts.shape[1]), np.nan)
    starts[:, :width] = (
        Thrower(problem, seen, problem.t0, [], _OCTAVES).thrown(states[:, 0])[:width].T
    )
    thrown = problem._replace(times=problem.times[-1:], starts=starts)
    long, most = _LIVES * problem.horizon, float(max(MOST_STEPS, _LIVES * survey.steps[-1]))
    while most < _MOST_STEPS:
        steps = coarse_steps(thrown, "taylor2", 4, int(most))
        failed = survey_steps(thrown, steps, runner, "traps").failure
        if not (failed and failed.failure.outlives_its_steps):
            break
        if (held := failed.failure.time - problem.t0) > long:
            return Trap(rows, failed.failure.state[:width])
        most *= 2 * long / held if held > 0 else np.inf  # steps may be far shorter there
    return None


def _has_one_basin(problem: Problem) -> bool:
    """A drift and rates that are linear in the states have no second one."""
    graph, dependence = problem.model.graph, Dependence(problem)
    for root in (*graph.drifts[: problem.model.visible], *graph.rates):
        dependence.linear_part(root)
    return not (dependence.combinations or dependence.phases)


def _growing_rows(problem: Problem, states: Array) -> list[int]:
    """The observables that grow with the life of a path, as its time or an integral does."""
    model, graph = problem.model, problem.model.graph
    read = {*graph.states_in([*graph.coefficients(), *graph.rates, *graph.conditions])}
    later = states.copy()
    assert model.stop_time is not None
    later[[model.stop_time, *({*range(model.stepped)} - read - {*model.waits})]] *= _FAR
    rows = []
    for row in problem.chosen:
        if not (model.statistical[row] and model.plan.needs_of((row,)).quantiles):
            roots = model.roots_of(row)
            now, then = (
                graph.evaluate(roots, problem.parameters, np.inf, own) for own in (states, later)
            )
            rows += [row] * any(np.max(abs(then[k])) > _GROWN * np.max(abs(now[k])) for k in roots)
    return rows
