"""Looks again at the means that few paths make up, or none."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from ....common.description import Array
from ...formulas.growth import is_polynomial_of_linear_model
from ...paths.values import MOST_REVISITED, Revisit
from .extrapolation import Snapshot, beyond_sample
from .pareto import has_all_moments, heavy_shape

_FEWEST_PATHS = 1000  # that show a tail
_HEAVY_IF_LINEAR = 0.62  # a variance that is known to exist needs more evidence against it
_STATE_PATHS = 4096  # whose outermost hundredth is followed further


def examine_tails(revisit: Revisit, paths: Array, cells: Array, few: Array) -> tuple[Array, Array]:
    """What rarer paths would add to each mean in `few`, or NaN; and which `cells` may lack moments.

    `few` is a part of `cells`, and `paths` holds the size of the sample by time.
    """
    model, cells = revisit.problem.model, cells & (paths >= _FEWEST_PATHS)[:, None]
    beyond, wild = np.full(cells.shape, np.nan), np.zeros(cells.shape, dtype=bool)
    for k, row, root, snapshot in _snapshots(revisit, paths, cells):
        if few[k, row] and not model.statistical[row]:
            beyond[k, row] = beyond_sample(root, snapshot, paths[k], revisit.problem)
        if model.tail_power[row] and not has_all_moments(model.graph, root, snapshot.values):
            wild[k, row] = True
    return beyond, wild


def heavy_shapes(revisit: Revisit, paths: Array, cells: Array) -> Array:
    """The Pareto shape of each of these means whose tail seems to leave no variance, else 0."""
    model, shapes = revisit.problem.model, np.zeros(cells.shape)
    times, rows = (np.flatnonzero(cells.any(axis=axis)).tolist() for axis in (1, 0))
    pairs = [(row, column) for row in rows for column in model.columns_of[row]]
    if times:
        count = min(MOST_REVISITED, int(paths[times[-1]]))
        for k, by_column in revisit.values(times, [column for _, column in pairs], count):
            for (row, column), values in zip(pairs, by_column, strict=True):
                if model.tail_power[row] != 1:
                    values = np.square(values - np.median(values))
                shape = heavy_shape(values) if cells[k, row] else 0
                linear = is_polynomial_of_linear_model(model, model.graph.columns[column])
                if shape > _HEAVY_IF_LINEAR or not linear or any(model.random_initial):
                    shapes[k, row] = max(shapes[k, row], shape)
    return shapes


def _snapshots(
    revisit: Revisit, paths: Array, cells: Array
) -> Iterator[tuple[int, int, int, Snapshot]]:
    """For each time, observable and root of one of its columns."""
    problem, model, graph = revisit.problem, revisit.problem.model, revisit.problem.model.graph
    times, rows = (np.flatnonzero(cells.any(axis=axis)).tolist() for axis in (1, 0))
    roots = {row: [graph.columns[column] for column in model.columns_of[row]] for row in rows}
    if not (used := graph.states_in(chain(*roots.values()))):
        return
    columns = [model.first_state + i for i in used]
    for k, values in revisit.values(times, columns, min(_STATE_PATHS, int(paths[times[-1]]))):
        states, time = dict(zip(used, values, strict=True)), float(problem.times[k])
        for row in np.flatnonzero(cells[k]).tolist():
            for root in roots[row]:
                inputs = {i: states[i] for i in graph.states_in([root])}
                nodes = graph.evaluate([root], problem.parameters, time, inputs)
                yield k, row, root, Snapshot(time, inputs, nodes)
