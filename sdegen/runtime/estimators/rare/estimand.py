"""Turns weighted paths into the observables of one output time.

A path's columns are its *sources*. Its *features* are formulas of those, and an observable is a
formula of their means. A quantile is read from the means of a row of indicators.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import Parameters
from ...formulas.nearness import States
from ...records.model import Model
from ...records.plan import Needs

_EDGES = np.linspace(-2, 2, 33)  # in e-folds of a quantile's tail, about its own
_WIDTH = 0.5  # e-folds, over which the means at a threshold are interpolated
_NOTHING = Needs([], [], [], [], [], [])


@dataclass(frozen=True)
class Estimand:
    """Some observables at one time."""

    model: Model
    parameters: Parameters
    time: float
    rows: tuple[int, ...]
    anchors: Mapping[str, float] = field(default_factory=dict)  # centres, thresholds and widths
    edges: Mapping[str, Array] = field(default_factory=dict)  # by quantile
    usual: Array | float = 0.0  # by feature: a value that most paths have, which is not summed

    @cached_property
    def needs(self) -> Needs:
        """Of the rows that are statistics."""
        rows = tuple([row for row in self.rows if self.model.statistical[row]])
        return self.model.plan.needs_of(rows) if rows else _NOTHING

    @cached_property
    def columns(self) -> list[tuple[int, bool]]:
        """By source: its column, and whether it is that one's rate. Plain means come first."""
        model = self.model
        sources = [model.plan.sources[name] for name in self.needs.sources]
        plain = [(model.columns_of[row][0], False) for row in self._plain_rows]
        return plain + [(source.column, source.is_rate) for source in sources]

    @cached_property
    def roots(self) -> tuple[int, ...]:
        """Of those columns."""
        return tuple([self.model.graph.columns[column] for column, _ in self.columns])

    @cached_property
    def tails(self) -> dict[str, tuple[int, int, float]]:
        """By quantile: the place of its source, the side of its tail, and the mass of that."""
        if not (needs := self.needs).quantiles:
            return {}
        plan, first = self.model.plan, len(self._plain_rows)
        return {
            name: (
                first + needs.sources.index(plan.quantiles[name].source),
                1 if level > 0.5 else -1,
                min(level, 1 - level),
            )
            for name, level in plan.quantile_levels(self.rows, self.parameters).items()
        }

    @cached_property
    def _plain_rows(self) -> list[int]:
        return [row for row in self.rows if not self.model.statistical[row]]

    def sources(self, states: States, paths: int, time: Any = None) -> Array:
        """By source and path, at the output time unless another is given."""
        roots, time = self.roots, self.time if time is None else time
        values = self.model.graph.evaluate(roots, self.parameters, time, states)
        return np.array([values[root] + np.zeros(paths) for root in roots])

    def features(self, sources: Array) -> Array:
        """By feature and path, less their usual values."""
        plain, needs = len(self._plain_rows), self.needs
        found = [*sources[:plain]]
        if needs.features:
            plan = self.model.plan
            inputs = {**self.anchors, **dict(zip(needs.sources, sources[plain:], strict=True))}
            formulas = [plan.features[name].formula for name in needs.features]
            found += plan.compute(formulas, self.parameters, 0.0, inputs)
        for name, (place, side, _) in self.tails.items():
            edges = self.edges[name][:, None]
            found += [*(sources[place] > edges if side > 0 else sources[place] <= edges)]
        return np.array([own + np.zeros(sources.shape[1]) for own in found]) - self.usual

    def sizes(self, sources: Array) -> Array:
        """By path, how much it adds to each feature but a quantile's, and then to each tail."""
        count = len(self._plain_rows) + len(self.needs.features)
        sizes = [*abs(self.features(sources)[:count])]
        for name, (place, side, _) in self.tails.items():
            threshold = self.anchors[self.model.plan.quantiles[name].threshold]
            sizes.append(side * sources[place] >= side * threshold)
        return np.array(sizes, dtype=float)

    def anchored(self, sources: Array, weights: Array, with_usual: bool) -> "Estimand":
        """With the anchors that suit these paths."""
        model, needs = self.model, self.needs
        anchors, edges = dict.fromkeys(needs.centres, 0.0), {}
        for name, (place, side, tail) in self.tails.items():
            order = (side * sources[place]).argsort()[::-1]
            values, beyond = sources[place][order], weights[order].cumsum()
            depths = np.append([0, -_WIDTH, _WIDTH], _EDGES)
            found = values[beyond.searchsorted(tail * np.exp(depths)).clip(max=len(values) - 1)]
            quantile, width = model.plan.quantiles[name], abs(found[1] - found[2]) / 2
            anchors[quantile.threshold] = found[0]
            anchors[quantile.width] = max(width, 1e-9 * abs(found[0]), 1e-200)
            edges[name] = _with_atoms(found[3:], values)
        new = dataclasses.replace(self, anchors=anchors, edges=edges, usual=0.0)
        if needs.centres:
            means = new._by_name((new.features(sources) * weights).sum(axis=1))
            for name in needs.centres:
                offset, weight = model.plan.centres[name]
                anchors[name] = float(np.nan_to_num(means[offset] / means.get(weight or "", 1.0)))
        if not with_usual:
            return new
        usual = [[usual_value(own, weights)] for own in new.features(sources)]
        return dataclasses.replace(new, usual=np.array(usual))

    def values(self, sums: Array) -> Array:
        """By row, from the sums of the features. Both have a further axis."""
        means, plan_rows = sums + self.usual, {}
        if self.needs.sources:
            plan = self.model.plan
            inputs = {**self.anchors, **self._by_name(means), **self._quantiles(means)}
            rows = [row for row in self.rows if self.model.statistical[row]]
            formulas = [plan.rows[row].formula for row in rows]
            found = plan.compute(formulas, self.parameters, self.time, inputs)
            plan_rows = dict(zip(rows, found, strict=True))
        by_row = dict(zip(self._plain_rows, means, strict=False)) | plan_rows
        return np.array([by_row[row] + np.zeros(means.shape[1]) for row in self.rows])

    def is_astray(self, sums: Array) -> bool:
        """Whether a quantile is too far from its threshold."""
        for name, value in self._quantiles(sums + self.usual).items():
            quantile = self.model.plan.quantiles[name]
            threshold, width = self.anchors[quantile.threshold], self.anchors[quantile.width]
            if not abs(value.item(0) - threshold) <= 1.5 * width:
                return True
        return False

    def _by_name(self, means: Array) -> dict[str, Array]:
        return dict(zip(self.needs.features, means[len(self._plain_rows) :], strict=False))

    def _quantiles(self, means: Array) -> dict[str, Array]:
        first, found = len(self._plain_rows) + len(self.needs.features), {}
        for name, (_, side, tail) in self.tails.items():
            edges = self.edges[name]
            logs = -side * np.log(np.maximum(means[first : first + len(edges)], 1e-300))
            wanted, first = -side * math.log(tail), first + len(edges)
            rising = np.maximum.accumulate(logs, axis=0).T
            found[name] = np.array([np.interp(wanted, own, edges) for own in rising])
        return found


def usual_value(values: Array, weights: Array) -> float:
    """The one that most of the weight has, or else 0."""
    if not len(values):
        return 0.0
    order = values.argsort()
    mass = weights[order].cumsum()
    median = values[order[mass.searchsorted(mass[-1] / 2)]]
    return float(median) if weights[values == median].sum() > mass[-1] / 2 else 0.0


def _with_atoms(edges: Array, values: Array) -> Array:
    """In order, with a second edge just below each atom, so that a quantile can fall on it."""
    distinct, counts = np.unique(values, return_counts=True)
    first, last = distinct.searchsorted([edges.min(), edges.max()])
    near = slice(max(first - 1, 0), last + 2)
    if len(distinct[near]) <= 2 * len(_EDGES):
        edges = distinct[near]
    atoms = np.intersect1d(edges, distinct[counts > 1])
    return np.union1d(edges, np.nextafter(atoms, -np.inf))
