"""Turns the kernel's columns into the features of statistics, and counts them for quantiles."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import HISTOGRAM_CELLS, SOBOL_SCRAMBLINGS
from ..records.model import Model
from ..records.recipe import Recipe, Stencil

_GROUPS = SOBOL_SCRAMBLINGS
_ROUNDING = 2e-14  # of values whose difference is taken


def no_cells(quantiles: int, times: int) -> Array:
    """Empty histograms, by quantile and time. See templates/c/cells.h."""
    cells = np.zeros((quantiles, times, HISTOGRAM_CELLS if quantiles else 0, _GROUPS + 2))
    cells[..., _GROUPS:] = -np.inf
    return cells


def merge_cells(total: Array, more: Array) -> None:
    """Add `more` to `total`."""
    total[..., :_GROUPS] += more[..., :_GROUPS]
    np.maximum(total[..., _GROUPS:], more[..., _GROUPS:], out=total[..., _GROUPS:])


class Features:
    """Of one task. In `cells`, a difference's coarser run counts against its finer one."""

    def __init__(
        self,
        model: Model,
        recipe: Recipe,
        rows: tuple[int, ...],
        columns: Sequence[int],
        times: slice,
        anchors: Mapping[str, Array],
    ) -> None:
        self._model = model
        self._recipe, self._needs, self._times = recipe, model.plan.needs_of(rows), times
        self._places = {column: place for place, column in enumerate(columns)}
        self._anchors = {name: own[times, None] for name, own in anchors.items()}
        self._formulas = [model.plan.features[name].formula for name in self._needs.features]
        self.count = len(self._formulas) or 1  # a tally counts the paths by its first column
        self.cells = no_cells(len(self._needs.quantiles), times.stop - times.start)

    def __call__(self, number: int, values: list[Array], first_path: int) -> Array:
        """By time, feature and path, from the values of this run and of its variations."""
        model = self._model
        run, (times, _, paths) = self._recipe.runs[number], values[0].shape
        features = np.zeros((times, self.count, paths))
        with np.errstate(all="ignore"):  # a failed chunk holds anything
            inputs = {name: self._source(stencil, values) for name, stencil in run.stencils}
            found = model.plan.compute(
                self._formulas, run.settings.parameters, 0.0, inputs | self._anchors
            )
        for j, own in enumerate(found):
            features[self._times, j] = own
        weight = (-1.0 if number else 1.0) / (1 + self._recipe.mirrored)
        for name, cells in zip(self._needs.quantiles, self.cells, strict=True):
            own = model.plan.quantiles[name]
            place = self._anchors[own.threshold], self._anchors[own.width]
            source = np.ascontiguousarray(inputs[own.source])
            model.compiled.count_values(source, first_path, *place, weight, cells)
        return features

    def _source(self, stencil: Stencil, values: list[Array]) -> Array:
        place = self._places[stencil.column]
        if len(stencil.weights) == 1:
            return values[0][self._times, place]
        terms = [weight * values[number][self._times, place] for number, weight in stencil.weights]
        total = sum(terms[1:], terms[0])
        return np.where(abs(total) > _ROUNDING * abs(terms[0]), total, 0.0)
