"""Makes a sample large enough to meet each kind of jump, however rare.

A rare jump beside ordinary noise leaves no trace in a sample that lacks it. But its rate is known
on every path.
"""

import numpy as np

from ...execution.runner import Runner
from ...paths.few_paths import few_paths, lifetimes
from ...paths.step_plan import plan_steps
from ...records.call import Goal
from ...records.options import Options
from ...records.problem import Problem

_TIMES = 33
_JUMPS_TO_MEET = 10
_MOST_STEPS = 5e7  # that are spent on it


def allowing_for_rare_jumps(goal: Goal, problem: Problem, options: Options, runner: Runner) -> Goal:
    """The goal with its `least_paths`, unless the caller has chosen the paths."""
    graph = problem.model.graph
    if goal.paths is not None or not problem.horizon:
        return goal
    edges = np.linspace(problem.t0, problem.end, _TIMES)
    times = np.append((edges[:-1] + edges[1:]) / 2, problem.end)
    scales = {"step_rtol": 0.04, "logarithmic": True, "min_step": 1e-5 * problem.horizon}
    pilot = options.only("seed", "max_steps", "scheme") | scales
    outcome = runner.pilot(
        few_paths(problem, plan_steps(problem._replace(times=times), pilot, "rates"))
    )
    if outcome.failure:
        return goal  # the search will meet it, and say why
    states, middles = outcome.data[:-1].transpose(1, 0, 2), times[:-1, None]
    values = graph.evaluate(graph.rates, problem.parameters, middles, states)
    alive = edges[:-1, None] - problem.t0 < lifetimes(outcome.data, problem)
    counts = np.array([problem.horizon * (values[rate] * alive).mean() for rate in graph.rates])
    rarest = counts.min(where=counts > 0, initial=np.inf)
    # Landing on the pilot's own times took a step each.
    steps = max(outcome.steps[-1, 0] / outcome.data.shape[2] - _TIMES, 0) + 8
    wanted = int(min(_JUMPS_TO_MEET / rarest, _MOST_STEPS / steps, goal.max_paths))
    return goal._replace(least_paths=wanted)
