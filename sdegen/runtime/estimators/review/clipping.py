"""Measures how far the means move as states are reported on a bound that they have crossed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ....common.description import Array
from ...paths.values import MOST_REVISITED, Revisit
from ...records.answer import HANDFUL, Clipping
from ...records.graph import Graph
from ...records.model import Model, cached
from ..search.sample_size import MOST_GROWTH

_GLANCE, _LOOK = 128, 1024  # paths: to find the times near a bound, and then a first shift
_NEAR = 4.5  # standard deviations from a bound
_DOUBT = 2.5  # standard errors
_ROUNDING = 1e-6  # of a coefficient, on a bound where it vanishes


def find_clipping(revisit: Revisit, noticed: Array, affordable: float) -> list[Clipping]:
    """For each state, the mean that it moves farthest past `noticed`, if any.

    Only `affordable` paths are spent on looking for a crossing that has not shown.
    """
    times = _times_near_bounds(revisit) if _observed(revisit.problem.model) else []
    paths, found = _LOOK, {}
    while times:
        unsure, shown = set(), set()
        for clipping, stderr in _shifts(revisit, times, paths):
            state, _, time, row, shift, share = clipping
            found[state, time, row] = abs(shift) / noticed[time, row], clipping
            if abs(abs(shift) - noticed[time, row]) < _DOUBT * stderr:
                unsure.add(time)
            if share * paths >= HANDFUL:
                shown.add(time)
        if MOST_GROWTH * paths <= affordable:  # one too rare to show yet can matter to a tight goal
            unsure |= set(times) - shown
        times = sorted(unsure) if paths < MOST_REVISITED else []
        paths = min(MOST_GROWTH * paths, MOST_REVISITED)
    worst: dict[int, tuple[float, Clipping]] = {}
    for excess, clipping in found.values():
        if excess > worst.get(clipping.state, (1.0,))[0]:
            worst[clipping.state] = excess, clipping
    return [clipping for _, clipping in worst.values()]


@cached
def _observed(model: Model) -> dict[int, dict[int, int]]:
    """For each state that may cross a bound: the formula of each observable that uses it."""
    found: dict[int, dict[int, int]] = {}
    for row, (column, *_) in enumerate(model.columns_of):  # a statistic is judged by its first
        root = model.graph.columns[column]
        for i in set(model.crossing_states).intersection(model.graph.states_in([root])):
            found.setdefault(i, {})[row] = root
    return dict(sorted(found.items()))


def _times_near_bounds(revisit: Revisit) -> list[int]:
    problem, model, near = revisit.problem, revisit.problem.model, []
    lower, upper = np.array(model.state_bounds(problem.parameters))[[*_observed(model)]].T
    unclipped = model.first_state + len(model.states)  # the first such column
    columns = [unclipped + model.crossing_states.index(i) for i in _observed(model)]
    for k, raw in revisit.values(range(len(problem.times)), columns, _GLANCE):
        mean, reach = raw.mean(axis=1), _NEAR * raw.std(axis=1)
        below = np.minimum(mean - reach, raw.min(axis=1)) < lower
        near += [k] * bool((below | (np.maximum(mean + reach, raw.max(axis=1)) > upper)).any())
    return near


def _shifts(revisit: Revisit, times: list[int], paths: int) -> Iterator[tuple[Clipping, float]]:
    """Each mean that a state's clipping moves, with its standard error."""
    problem, model, count = (
        revisit.problem,
        revisit.problem.model,
        len(revisit.problem.model.states),
    )
    bounds = model.state_bounds(problem.parameters)
    columns = range(model.first_state, model.first_state + count + len(model.crossing_states))
    for k, values in revisit.values(times, columns, paths):
        states, at = [*values[:count]], (problem.parameters, float(problem.times[k]))
        for i, roots in _observed(model).items():
            raw = values[count + model.crossing_states.index(i)]
            crossed = raw != states[i]
            if not crossed.any() or _merely_overshoots(
                model.graph, i, raw - states[i], (*at, states)
            ):
                continue
            bound = bounds[i][int((raw > states[i]).sum() > (raw < states[i]).sum())]
            reported, unclipped = (
                model.graph.evaluate([*roots.values()], *at, [*states[:i], state, *states[i + 1 :]])
                for state in (states[i], raw)
            )
            for row in filter(roots.__contains__, problem.chosen):
                moves = np.broadcast_to(reported[roots[row]] - unclipped[roots[row]], raw.shape)
                # An observable that is undefined beyond the bound has no other value to take.
                moves = np.where(np.isfinite(moves), moves, 0)
                clipping = Clipping(i, bound, k, row, float(moves.mean()), float(crossed.mean()))
                yield clipping, float(moves.std() / np.sqrt(paths))


def _merely_overshoots(graph: Graph, state: int, excess: Array, at: tuple[Any, ...]) -> bool:
    """Whether nothing on the bound drives it across, as when a parameter of 0 removes a noise."""
    drift, noises = graph.drifts[state], [entry for i, _, entry in graph.noises if i == state]
    values = graph.evaluate([drift, *noises], *at)
    for root in drift, *noises:
        coefficient = np.nan_to_num(np.broadcast_to(values[root], excess.shape))
        push = coefficient * np.sign(excess) if root == drift else abs(coefficient) * (excess != 0)
        if push.max() > _ROUNDING * abs(coefficient).max():
            return False
    return True
