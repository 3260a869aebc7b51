"""Starts a model whose coefficients are infinite at t0, as 1 / sqrt(t) is, but integrable."""

import math

import numpy as np

from ..records.problem import Problem

_RATIO = 4  # of one distance from t0 to the next
_NEAREST, _FARTHEST = 1e-26, 1e-12  # of the horizon
_NEGLIGIBLE, _TOLERABLE = 1e-7, 1e-4  # of a coefficient's integral


def earliest_time(problem: Problem) -> float:
    """The first at which coefficients are evaluated: t0, or so soon after that nothing is lost."""
    model, graph = problem.model, problem.model.graph
    nearest = max(_NEAREST * problem.horizon, 256 * math.ulp(problem.t0))
    nearest = max(nearest, problem.nudge * model.switches_in_time)
    count = int(math.log(max(problem.horizon / nearest, _RATIO), _RATIO)) + 1
    distances = nearest * float(_RATIO) ** np.arange(count)
    state = np.where(model.random_initial, 1.0, problem.typical_start)
    coefficients = [(i, node, 1) for i, node in enumerate(graph.drifts)]
    coefficients += [(i, graph.rates[j], 1) for j, i, _ in graph.jumps if model.exact_jumps]
    coefficients += [(i, node, 2) for i, _, node in graph.noises]
    times = problem.t0 + np.append(0, distances)
    values = graph.evaluate([node for _, node, _ in coefficients], problem.parameters, times, state)
    allowed = []
    for i, node, power in coefficients:
        first, *later = abs(values[node] + 0 * times) ** power
        if np.isfinite(first) or not np.isfinite(later[:2]).all():
            continue
        areas = np.nan_to_num(later * distances, posinf=0)
        # The areas fall as a geometric series towards t0, unless the integral is infinite.
        unseen = areas[0] and areas[0] / max(areas[1] / areas[0] - 1, 0)
        lost = unseen + np.cumsum(areas) - areas
        if not unseen <= _TOLERABLE * areas.sum():
            raise ValueError(_refusal(model.states[i], power, problem.t0))
        allowed.append(distances[lost <= max(_NEGLIGIBLE * areas.sum(), unseen)][-1])
    if not allowed:
        return problem.t0
    return float(problem.t0 + max(min(*allowed, _FARTHEST * problem.horizon), nearest))


def _refusal(state: str, power: int, t0: float) -> str:
    part = "drift" if power == 1 else "variance"
    return (
        f"The {part} of {state!r} is infinite at the start, t = {t0:g}, and its integral from "
        "there is infinite or too nearly so. Start later with t0, or rewrite the model in a time "
        "such as log(t) or t**0.1 in which it is finite."
    )
