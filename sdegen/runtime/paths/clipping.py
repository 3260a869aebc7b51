"""Measures how far the means move as states are reported on a bound that they have crossed."""

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Parameters
from ..records.findings import Clipping
from ..records.graph import Graph
from ..records.model import Model, cached
from .values import Revisit

_GLANCE, _LOOK, _MOST_PATHS = 128, 1024, 20_000
_NEAR = 4.5  # standard deviations from a bound
_ENOUGH_CROSSINGS = 10
_DOUBT = 2.5  # standard errors
_ROUNDING = 1e-6  # of a coefficient, on a bound where it vanishes


def find_clipping(revisit: Revisit, noticed: Array, affordable: float) -> list[Clipping]:
    """For each state, the mean that it moves farthest past `noticed`, if any.

    Only `affordable` paths are spent on looking for a crossing that has not shown.
    """
    if not _observed(revisit.problem.model):
        return []
    bounds = revisit.problem.model.state_bounds(revisit.problem.parameters)
    times = _times_near_bounds(revisit, bounds)
    paths, found = _LOOK, {}
    while times:
        unsure, shown = set(), set()
        for own, stderr in _shifts(revisit, times, paths, bounds):
            found[own.state, own.time, own.row] = own
            if abs(abs(own.shift) - noticed[own.time, own.row]) < _DOUBT * stderr:
                unsure.add(own.time)
            if own.share * paths >= _ENOUGH_CROSSINGS:
                shown.add(own.time)
        if 4 * paths <= affordable:  # a crossing too rare to show yet can matter to a tight goal
            unsure |= set(times) - shown
        times = sorted(unsure)
        if paths == _MOST_PATHS:
            break
        paths = min(4 * paths, _MOST_PATHS)
    worst: dict[int, tuple[float, Clipping]] = {}
    for own in found.values():
        share = abs(own.shift) / noticed[own.time, own.row]
        if share > worst.get(own.state, (1.0,))[0]:
            worst[own.state] = share, own
    return [own for _, own in worst.values()]


@cached
def _observed(model: Model) -> dict[int, dict[int, int]]:
    """For each state that may cross a bound: the formula of each observable that uses it."""
    found: dict[int, dict[int, int]] = {}
    for row, columns in enumerate(model.columns_of):
        root = model.graph.columns[
            columns[0]
        ]  # a statistic is judged by the mean of its first value
        for i in set(model.crossing_states).intersection(model.graph.states_in([root])):
            found.setdefault(i, {})[row] = root
    return dict(sorted(found.items()))


def _times_near_bounds(revisit: Revisit, bounds: list[tuple[float, float]]) -> list[int]:
    model = revisit.problem.model
    lower, upper = np.array([bounds[i] for i in _observed(model)]).T
    columns = [
        model.first_state + len(model.states) + model.crossing_states.index(i)
        for i in _observed(model)
    ]
    near = []
    for k, raw in revisit.values(range(len(revisit.problem.times)), columns, _GLANCE):
        mean, reach = raw.mean(axis=1), _NEAR * raw.std(axis=1)
        low, high = (
            np.minimum(mean - reach, raw.min(axis=1)),
            np.maximum(mean + reach, raw.max(axis=1)),
        )
        near += [k] * bool(((low < lower) | (high > upper)).any())
    return near


def _shifts(
    revisit: Revisit, times: list[int], paths: int, bounds: list[tuple[float, float]]
) -> list[tuple[Clipping, float]]:
    """Each mean that a state's clipping moves, with its standard error."""
    model, graph = revisit.problem.model, revisit.problem.model.graph
    problem, found = revisit.problem, []
    columns = range(
        model.first_state, model.first_state + len(model.states) + len(model.crossing_states)
    )
    for k, values in revisit.values(times, columns, paths):
        states, at = [*values[: len(model.states)]], (problem.parameters, float(problem.times[k]))
        for i in _observed(model):
            raw = values[len(model.states) + model.crossing_states.index(i)]
            crossed = raw != states[i]
            if not crossed.any() or _merely_overshoots(graph, i, raw - states[i], *at, states):
                continue
            roots = {
                row: root
                for row in problem.chosen
                if (root := _observed(model)[i].get(row)) is not None
            }
            reported = graph.evaluate([*roots.values()], *at, states)
            unclipped = graph.evaluate([*roots.values()], *at, [*states[:i], raw, *states[i + 1 :]])
            bound = bounds[i][int((raw > states[i]).sum() > (raw < states[i]).sum())]
            for column, root in roots.items():
                moves = np.broadcast_to(reported[root] - unclipped[root], raw.shape)
                # An observable that is undefined beyond the bound has no other value to take.
                moves = np.where(np.isfinite(moves), moves, 0)
                own = Clipping(i, bound, k, column, float(moves.mean()), float(crossed.mean()))
                found.append((own, float(moves.std() / np.sqrt(paths))))
    return found


def _merely_overshoots(
    graph: Graph,
    state: int,
    excess: Array,
    parameters: Parameters,
    time: float,
    states: list[Array],
) -> bool:
    """Whether nothing on the bound drives it across, as when a parameter of 0 removes a noise."""
    drift, noises = graph.drifts[state], [entry for i, _, entry in graph.noises if i == state]
    values = graph.evaluate([drift, *noises], parameters, time, states)
    for root in drift, *noises:
        own = np.nan_to_num(np.broadcast_to(values[root], excess.shape))
        push = own * np.sign(excess) if root == drift else abs(own) * (excess != 0)
        if push.max() > _ROUNDING * abs(own).max():
            return False
    return True
