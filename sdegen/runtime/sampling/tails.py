"""Looks again at the means that few paths make up, or none."""

from collections.abc import Iterator

import numpy as np

from ...common.description import Array
from ..formulas.graph import GRAPH
from ..formulas.growth import is_polynomial_of_linear_model
from ..formulas.values import evaluate
from ..records.model import MODEL
from .extrapolation import Snapshot, beyond_sample
from .pareto import has_all_moments, heavy_shape
from .revisit import Revisit

_FEWEST_PATHS = 1000  # that show a tail
_HEAVY_IF_LINEAR = 0.62  # a variance that is known to exist needs more evidence against it
_STATE_PATHS, _FITTED_PATHS = 4096, 20_000


def examine_tails(revisit: Revisit, paths: Array, cells: Array, few: Array) -> tuple[Array, Array]:
    """What rarer paths would add to each mean in `few`, or NaN; and which `cells` may lack moments.

    `few` is a part of `cells`, and `paths` holds the size of the sample by time.
    """
    beyond, wild = np.full(cells.shape, np.nan), np.zeros(cells.shape, dtype=bool)
    cells = cells & (paths >= _FEWEST_PATHS)[:, None]
    for k, column, snapshot in _snapshots(revisit, paths, cells):
        root = GRAPH.observables[column]
        if few[k, column]:
            beyond[k, column] = beyond_sample(root, snapshot, paths[k], revisit.problem)
        wild[k, column] = not has_all_moments(root, snapshot.values)
    return beyond, wild


def heavy_shapes(revisit: Revisit, paths: Array, cells: Array) -> Array:
    """The Pareto shape of each of these means whose tail seems to leave no variance, else 0."""
    shapes = np.zeros(cells.shape)
    times, columns = (np.flatnonzero(cells.any(axis=axis)).tolist() for axis in (1, 0))
    if times:
        count = min(_FITTED_PATHS, int(paths[times[-1]]))
        for k, values in revisit.values(times, columns, count):
            for column, own in zip(columns, values, strict=True):
                shape = heavy_shape(own) if cells[k, column] else 0
                linear = is_polynomial_of_linear_model(GRAPH.observables[column])
                if shape > _HEAVY_IF_LINEAR or not linear or any(MODEL.random_initial):
                    shapes[k, column] = shape
    return shapes


def _snapshots(revisit: Revisit, paths: Array, cells: Array) -> Iterator[tuple[int, int, Snapshot]]:
    problem, roots = revisit.problem, np.array(GRAPH.observables)
    times = np.flatnonzero(cells.any(axis=1)).tolist()
    used = GRAPH.states_in(roots[cells.any(axis=0)].tolist())
    if not used:
        return
    columns = [len(MODEL.observables) + i for i in used]
    for k, values in revisit.values(times, columns, min(_STATE_PATHS, int(paths[times[-1]]))):
        states, time = dict(zip(used, values, strict=True)), float(problem.times[k])
        for column in np.flatnonzero(cells[k]).tolist():
            root = GRAPH.observables[column]
            own = {i: states[i] for i in GRAPH.states_in([root])}
            yield k, column, Snapshot(time, own, evaluate([root], problem.parameters, time, own))
