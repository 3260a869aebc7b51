"""What follows from a formula that is rough in the layer beside a root's bound.

With an inflow a on the bound and a variance rate s d at a distance d, the share of paths within d
goes as d to the power 2a / s, which is Feller's ratio. A step Δ misplaces the paths within s Δ. So
a formula that changes as d to the power p there has a bias whose order is that ratio plus p.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...common.description import Array, Exported
from ..records.model import Model, cached
from ..records.problem import Pace, Problem
from .dependence import states_behind

_RATIO = 4
_DISTANCES = float(_RATIO) ** np.arange(-240, 2)  # of the state's scale, down to 1e-144
# Shares of a formula's change that the last step may leave unresolved: given, and in a search.
_FELT, _FELT_IN_SEARCH = 0.1, 1e-3
_NEGLIGIBLE = 0.1  # of the tolerance: a change within the layer whose slow fall does not matter
_SMOOTH = 0.8  # a power from which steps that keep the mean and the variance do well enough
_SHORTEST = 1024  # roundings of t, in a last step


class Layer(NamedTuple):
    """Some formulas beside one bound. The arrays are by distance, after any formula."""

    drifting: Array  # the time in which the inflow covers the distance
    crossing: Array  # the same for the inflow or the noise
    feller: Array
    powers: Array  # with which a formula's change grows from there on. Infinite if it has none.
    felt: Array  # its change so far, each part weighted by the share of paths that are nearer
    columns: list[int]  # those of the first formulas. The others are drifts.


def with_short_last_steps(problem: Problem, exported: Exported) -> Problem:
    """With steps that shrink towards each output time, if an observable is rough in a layer.

    No step ends within a quarter of its inflow from the bound, so longer ones would show no path
    there at all. A search must also resolve the noise, or all its levels would misplace paths.
    """
    given = searched = np.inf
    for layer in find_layers(problem, exported, with_drifts=False):
        shares = np.where(layer.powers < _SMOOTH, layer.felt / layer.felt[:, -1:], 0)
        share = np.fmax.reduce(shares, axis=0)
        given = layer.drifting.min(where=share >= _FELT, initial=given)
        searched = layer.crossing.min(where=share >= _FELT_IN_SEARCH, initial=searched)
    pace, level_pace = _before_outputs(problem, given), _before_outputs(problem, searched)
    return problem._replace(
        pace=pace.within(problem.pace) if pace else problem.pace,
        level_pace=level_pace and level_pace.within(problem.pace),
    )


def _before_outputs(problem: Problem, last: float) -> Pace | None:
    """Steps that shrink geometrically down to `last`, or None if they would be so short anyway."""
    last, longest = max(last, _SHORTEST * problem.resolution), problem.horizon / 32
    if not last < longest:
        return None
    leads = last * _RATIO ** np.arange(np.log(longest / last) / np.log(_RATIO) + 1)
    times = np.minimum(problem.times, problem.end)
    edges = np.append(times[:, None] - leads, times)
    edges = np.append(problem.t0, np.unique(edges[edges > problem.t0]))
    left = times[times.searchsorted(edges[1:])] - edges[1:]
    return Pace(edges, np.maximum(2 * left, last))


def order_of_drifts(layers: list[Layer], step: float) -> float:
    """The weak order that rough drifts allow at steps of this length, or infinity."""
    orders = [_orders(layer, step)[0][len(layer.columns) :] for layer in layers]
    return float(np.concatenate([[np.inf], *orders]).min())


def order_of_observables(model: Model, layers: list[Layer], step: float, tolerance: Array) -> Array:
    """The same by observable, for a last step of this length."""
    highest = np.full(len(model.observables), np.inf)
    for layer in layers:
        for column, order, felt in zip(layer.columns, *_orders(layer, step), strict=False):
            reads = np.array([column in columns for columns in model.columns_of])
            # A statistic's tolerance is not in the units of its columns.
            matters = (felt > _NEGLIGIBLE * tolerance).any(axis=0) | model.statistical
            highest = np.where(reads & matters, np.minimum(highest, order), highest)
    return highest


def _orders(layer: Layer, step: float) -> tuple[Array, Array]:
    """By formula: the order of its bias, and its change where this step misplaces paths."""
    inside = max(int(layer.crossing.searchsorted(step)) - 1, 0)
    powers = layer.powers[:, inside]
    return np.where(powers < _SMOOTH, layer.feller[inside] + powers, np.inf), layer.felt[:, inside]


def steps_to_return(layers: list[Layer]) -> float:
    """That a path spends beyond a bound, under a scheme that steps past it."""
    return max([1 / layer.feller[0] for layer in layers], default=0.0)


def beyond_any_step(problem: Problem, layers: list[Layer]) -> Array:
    """By observable: about how much of its mean is made nearer a bound than t can resolve."""
    by_column = np.zeros(len(problem.model.columns))
    for layer in layers:
        if nearest := layer.crossing.searchsorted(problem.resolution):
            by_column[layer.columns] += layer.felt[: len(layer.columns), nearest - 1]
    return np.array([by_column[[*own]].sum() for own in problem.model.columns_of])


def find_layers(problem: Problem, exported: Exported, with_drifts: bool = True) -> Iterator[Layer]:
    """At each bound that the drift leads away from, with the other states at their starts."""
    model, graph = problem.model, problem.model.graph
    observed = {*states_behind(model, problem.chosen), *model.waits} if with_drifts else ()
    for i, side in model.watched_bounds:
        columns, states = _readers(model).get(i, ([], []))
        formulas = [graph.columns[k] for k in columns]
        formulas += [graph.drifts[j] for j in states if j in observed]
        if not formulas:
            continue
        bound = (exported.lower_bounds if side > 0 else exported.upper_bounds)[i]
        state: list[float | Array] = [*problem.typical_start]
        state[i], drift = bound, graph.drifts[i]
        inflow = side * graph.evaluate([drift], problem.parameters, problem.end, state)[drift]
        if not inflow > 0:
            continue
        scale = max(abs(problem.typical_start[i] - bound), inflow * problem.horizon)
        distances, width = _DISTANCES * scale, exported.upper_bounds[i] - exported.lower_bounds[i]
        distances = distances[(distances > 4 * np.spacing(abs(bound))) & (distances < width / 2)]
        if len(distances) < 2:
            continue
        noises = [entry for owner, _, entry in graph.noises if owner == i]
        state = [start or 1.0 for start in problem.typical_start]  # a factor of 0 would hide one
        state[i] = bound + side * distances
        values = graph.evaluate([*formulas, *noises], problem.parameters, problem.end, state)
        rows = np.array([values[node] + 0 * distances for node in [*formulas, *noises]])
        slope = (rows[len(formulas) :] ** 2).sum(axis=0) / distances
        yield _layer(distances, scale, inflow, slope, rows[: len(formulas)], columns)


def _layer(
    distances: Array, scale: float, inflow: float, slope: Array, values: Array, columns: list[int]
) -> Layer:
    feller, rounding = 2 * inflow / slope, 1e-12 * abs(values)
    changes = abs(np.diff(values, prepend=values[:, :1]))
    changes = np.where(changes > rounding, changes, 0)
    change = np.cumsum(changes, axis=1)
    powers = np.diff(np.log(change), append=np.inf) / np.log(_RATIO)
    nearer = np.fmin((distances / scale) ** feller, 1)
    crossing = np.fmax.accumulate(distances / np.fmax(slope, inflow))
    felt = np.cumsum(changes * nearer, axis=1)
    powers = np.where(powers >= 0, powers, np.inf)
    return Layer(distances / inflow, crossing, feller, powers, felt, columns)


@cached
def _readers(model: Model) -> dict[int, tuple[list[int], list[int]]]:
    """By state: the numbers of the columns that read it, and of the states whose drifts do."""
    graph = model.graph
    readers: dict[int, tuple[list[int], list[int]]] = {}
    for k, column in enumerate(graph.columns):
        for i in graph.states_in([column]):
            readers.setdefault(i, ([], []))[0].append(k)
    for j, drift in enumerate(graph.drifts):
        for i in graph.states_in([drift]):
            readers.setdefault(i, ([], []))[1].append(j)
    return readers
