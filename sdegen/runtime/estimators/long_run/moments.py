"""Tells from a pilot's values whether the means behind an observable exist."""

from collections.abc import Collection, Iterator

import numpy as np

from ....common.description import Array
from ...records.problem import Problem
from ..review.pareto import has_all_moments, heavy_shape, wide_shape
from .settling import Observations

# Shapes of a Pareto tail, whose fit scatters by 0.1 or more. There is no variance from 1/2 on,
# and no mean from 1 on.
_SUSPECT, _NO_VARIANCE, NO_MEAN = 0.4, 0.5, 0.9
_FAR = 5  # standard deviations. A tail with no variance reaches dozens.


def tail_shapes(
    problem: Problem, names: Collection[str], seen: Observations
) -> tuple[dict[str, float], bool]:
    """For those observables whose tail is too heavy; and whether any tail is in question."""
    shapes, suspect = {}, False
    for name, (row, *_) in problem.model.rows_by_name(problem.chosen).items():
        parts = _averaged(problem, row, seen) if name in names else ()
        samples = [part.ravel() for part in parts if np.ndim(part) and np.isfinite(part).all()]
        samples = [*map(_far_tails, samples)]
        widest = max(map(wide_shape, samples), default=0)
        if widest > _SUSPECT and not _is_light(problem, row, seen):
            if (shape := max(map(heavy_shape, samples))) >= _NO_VARIANCE:
                shapes[name] = shape
            suspect = True
    return shapes, suspect


def _far_tails(values: Array) -> Array:
    """Without a side that stays near. A heap at a bound has a power law's shape, not its reach."""
    middle, reach = np.median(values), _FAR * values.std()
    ends = [middle if abs(end - middle) < reach else end for end in (values.min(), values.max())]
    return np.clip(values, *ends)


def _averaged(problem: Problem, row: int, seen: Observations) -> Iterator[Array]:
    """The values whose means it rests on. Those of a derivative are taken to be its column's."""
    model = problem.model
    if not model.statistical[row]:
        yield seen.columns[model.columns_of[row][0]]
        return
    plan, needs = model.plan, model.plan.needs_of((row,))
    inputs = {}
    for name in needs.sources:
        values = seen.columns.get(plan.sources[name].column, np.ones(seen.states.shape[1:]))
        inputs[name] = np.diff(values, axis=0) if plan.sources[name].is_rate else values[1:]
    for name in needs.quantiles:
        source, _, threshold, width, _ = plan.quantiles[name]
        inputs |= {threshold: np.median(inputs[source]), width: np.zeros(())}
    inputs |= dict.fromkeys(needs.centres, np.zeros(()))
    for name in needs.centres:  # about 0, the offset is the value itself
        (offset,) = plan.compute(
            [plan.features[plan.centres[name].offset].formula], problem.parameters, 0.0, inputs
        )
        inputs[name] = np.median(offset)
    formulas = [plan.features[name].formula for name in needs.features]
    yield from plan.compute(formulas, problem.parameters, 0.0, inputs)


def _is_light(problem: Problem, row: int, seen: Observations) -> bool:
    graph, roots = problem.model.graph, problem.model.roots_of(row)
    values = graph.evaluate(roots, problem.parameters, seen.times, seen.states)
    return all(has_all_moments(graph, root, values) for root in roots)
