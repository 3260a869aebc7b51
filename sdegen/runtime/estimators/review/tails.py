"""Looks again at the means that few paths make up, or none.

Near its value a statistic is a mean too: that of its features, each times its slope. So what is
asked of a plain observable is asked of that sum, which is a path's influence on the statistic.
"""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ....common.description import Array
from ...formulas.growth import is_polynomial_of_linear_model
from ...paths.ensemble import Ensemble
from ...paths.statistics import summarise
from ...paths.values import MOST_REVISITED, Revisit
from ...records.answer import Statistics
from .extrapolation import Snapshot, beyond_sample
from .pareto import has_all_moments, heavy_shape

_FEWEST_PATHS = 1000  # that show a tail
_HEAVY_IF_LINEAR = 0.62  # a variance that is known to exist needs more evidence against it
_STATE_PATHS = 4096  # whose outermost hundredth is followed further


class Tails:
    """Of the `cells` of an answer whose single level is `base`. Arrays are by time and row."""

    def __init__(
        self, revisit: Revisit, base: Ensemble, statistics: Statistics, cells: Array
    ) -> None:
        self._revisit, self._base, self._statistics = revisit, base, statistics
        self._problem, self._model = problem, model = revisit.problem, revisit.problem.model
        cells, varying = cells & (base.paths >= _FEWEST_PATHS)[:, None], statistics.deviation > 0
        self.beyond = np.full(cells.shape, np.nan)  # what rarer paths would add, if that shows
        self.is_bound = np.ones(cells.shape, dtype=bool)  # or else it is only a guess
        self._wild = np.zeros(cells.shape, dtype=bool)  # it may lack moments
        self._light = np.zeros(cells.shape, dtype=bool)  # its columns have them all
        if problem.statistical:  # a rate of change is no formula of the states at one time
            cells &= [not self._reads_a_rate(row) for row in range(cells.shape[1])]
        for k, row, roots, snapshot in self._snapshots(cells):
            summand = functools.partial(self._summand, k, row)
            self.beyond[k, row] = beyond_sample(roots, summand, snapshot, base.paths[k], problem)
            light = all(has_all_moments(model.graph, root, snapshot.values) for root in roots)
            if model.statistical[row]:
                self.is_bound[k, row] = varying[k, row] and not self._has_derivative(k, row)
            self._light[k, row] = light
            self._wild[k, row] = varying[k, row] and (not light or self._has_tangent(row))

    def heavy_shapes(self) -> Array:
        """The Pareto shape of each mean whose tail seems to leave no variance, and else 0."""
        shapes = np.zeros(self._wild.shape)
        for k, row, values in self._summands_of_paths(self._wild):
            shape = heavy_shape(values)
            has_variance = self._is_linear(row) and not any(self._model.random_initial)
            if shape > _HEAVY_IF_LINEAR or not has_variance:
                shapes[k, row] = shape
        return shapes

    def _reads_a_rate(self, row: int) -> bool:
        return self._model.observables[row] in self._model.long_run_only

    def _is_linear(self, row: int) -> bool:
        return all(
            is_polynomial_of_linear_model(self._model, root) for root in self._model.roots_of(row)
        )

    def _slopes(self, k: int, row: int) -> dict[str, float]:
        """By feature of a statistic."""
        slopes = self._statistics.slopes.items()
        return {name: slope[k, row] for name, slope in slopes if slope[k, row]}

    def _has_derivative(self, k: int, row: int) -> bool:
        model = self._model
        names = self._slopes(k, row) if model.statistical[row] else ()
        return any(model.plan.features[name].witness for name in names)

    def _has_tangent(self, row: int) -> bool:
        """Unlike a difference, one may lack moments that its observable has."""
        if not self._model.statistical[row]:
            return False
        plan, stencils = self._model.plan, dict(self._base.recipe.runs[0].stencils)
        names = plan.needs_of((row,)).sources
        return any(stencils[name].column != plan.sources[name].column for name in names)

    def _influence(self, k: int, row: int, features: Mapping[str, Array]) -> Array:
        """Where the columns are light, a tangent counts only as far as it outgrows its own."""
        total = np.zeros(len(next(iter(features.values()))))
        for name, slope in self._slopes(k, row).items():
            values, witness = features[name], self._model.plan.features[name].witness
            if witness and not self._has_tangent(row):  # a difference has its column's far tail
                share = self._deviations[name][k] / self._deviations[witness][k]
                values = share * features[witness]
            elif witness and self._light[k, row]:
                sizes = abs(features[witness])
                values = values / (1 + sizes / (sizes.mean() or 1))
            total += slope * values
        return total

    def _summand(self, k: int, row: int, values: Mapping[int, Any]) -> Array:
        """From the values of the graph's nodes. A derivative is taken to grow as its column."""
        model = self._model
        if not model.statistical[row]:
            return np.asarray(values[self._model.roots_of(row)[0]])
        plan, total = model.plan, np.zeros(())
        inputs = {name: anchor[k] for name, anchor in self._base.anchors.items()}
        for name in plan.needs_of((row,)).sources:
            inputs[name] = values[model.graph.columns[plan.sources[name].column]]
        for name, slope in self._slopes(k, row).items():
            formula, witness = plan.features[name]
            share = self._deviations[name][k] / self._deviations[witness][k] if witness else 1
            (feature,) = plan.compute([formula], self._problem.parameters, 0.0, inputs)
            total = total + slope * share * feature
        return total

    @functools.cached_property
    def _deviations(self) -> dict[str, Array]:
        names = self._model.plan.needs_of(self._problem.chosen).features
        return dict(zip(names, summarise(self._base.moments.total()).deviation.T, strict=False))

    def _summands_of_paths(self, cells: Array) -> Iterator[tuple[int, int, Array]]:
        """For each time and observable, on the first paths of the sample."""
        model = self._model
        plain = cells & ~np.array(model.statistical)
        if times := _times_of(plain):
            rows = np.flatnonzero(plain.any(axis=0)).tolist()
            columns = [model.columns_of[row][0] for row in rows]
            for k, values in self._revisit.values(times, columns, self._paths(times)):
                yield from ((k, row, values[j]) for j, row in enumerate(rows) if plain[k, row])
        if times := _times_of(cells := cells & ~plain):
            for k, features in self._revisit.features(
                times, self._base.anchors, self._paths(times)
            ):
                for row in np.flatnonzero(cells[k]).tolist():
                    if self._slopes(k, row):
                        yield k, row, self._influence(k, row, features)

    def _paths(self, times: list[int], most: int = MOST_REVISITED) -> int:
        return min(most, int(self._base.paths[times[-1]]))

    def _snapshots(self, cells: Array) -> Iterator[tuple[int, int, Sequence[int], Snapshot]]:
        """For each time and observable, with the roots of its columns."""
        problem, graph, times = self._problem, self._model.graph, _times_of(cells)
        roots = {
            row: self._model.roots_of(row) for row in np.flatnonzero(cells.any(axis=0)).tolist()
        }
        if not (used := graph.states_in([root for own in roots.values() for root in own])):
            return
        for k, values in self._revisit.states(times, used, self._paths(times, _STATE_PATHS)):
            states, time = dict(zip(used, values, strict=True)), float(problem.times[k])
            for row in np.flatnonzero(cells[k]).tolist():
                inputs = {i: states[i] for i in graph.states_in(roots[row])}
                nodes = graph.evaluate(roots[row], problem.parameters, time, inputs)
                yield k, row, roots[row], Snapshot(time, inputs, nodes)


def _times_of(cells: Array) -> list[int]:
    return np.flatnonzero(cells.any(axis=1)).tolist()
