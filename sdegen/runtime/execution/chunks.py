"""Takes a chunk of paths through each run of a recipe, on skeletons that the runs share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...common.description import Array
from ..records.compiled import Skeletons
from ..records.model import Model
from ..records.recipe import Recipe
from .passes import Passes, last_stop

_SCHEDULE_VALUES = 256  # what a path's shared steps count as, with no skeleton to tell


class Chunks:
    """The kernels of one task. `features` turns their values into what is to be summed."""

    def __init__(
        self,
        model: Model,
        recipe: Recipe,
        times: int,
        columns: Sequence[int],
        keep_going: Callable[[], bool],
        nodes: list[Array] | None,
        features: Any = None,
    ) -> None:
        self._model = model
        self._recipe, self._features = recipe, features
        self._runs = [Passes(model, run, times, columns, keep_going, nodes) for run in recipe.runs]
        first, settings = self._runs[0], recipe.runs[0].settings
        width = len(columns) * len(recipe.runs[0].passes) + (features.count if features else 0)
        self.values_per_path = first.times * width * len(recipe.runs)
        self._layout: Any = None
        self._skeletons: Skeletons | None = None
        if recipe.skeleton:
            from .bridge import layout_until  # not needed for the published method

            self._layout = layout_until(
                model, recipe.skeleton, settings.stops.item(last_stop(settings, times))
            )
            self.values_per_path += self._layout.rows
        if first.share_steps:
            self.values_per_path += self._layout.rows if self._layout else _SCHEDULE_VALUES

    @property
    def steps(self) -> Array:
        """As in a task's `Outcome`."""
        steps = np.add.accumulate(self._runs[0].steps)
        for own in self._runs[1:]:
            steps[1] += own.steps[0] + own.steps[1]
        return steps

    @property
    def failure(self) -> tuple[int, int, tuple[Any, ...]] | None:
        """As in a task's `Outcome`."""
        earliest, found = None, None
        for number, own in enumerate(self._runs):
            if own.failure and own.failure.precedes(earliest):
                earliest, found = own.failure, (number, own.failed_pass, tuple(own.failure))
        return found

    def run(self, first_path: int, paths: int, starts: Array) -> Array:
        """The values by time, column and path. No chunk may be larger than the first."""
        if self._layout:
            self._skeletons = self._skeletons or self._model.compiled.Skeletons(self._layout, paths)
            self._skeletons.build(first_path, paths)
        values = self._each_run(first_path, paths, starts, 1)
        if len(values) == 1:
            return values[0]
        with np.errstate(all="ignore"):  # a failed chunk holds anything
            difference = values[0] - values[1]
            if self._recipe.mirrored and self._skeletons:
                if self._recipe.runs[1].stride > 1:
                    self._skeletons.mirror()
                fine, coarse = self._each_run(first_path, paths, starts, -1)
                difference = 0.5 * difference + 0.5 * (fine - coarse)
        return np.concatenate([difference, values[0]], axis=1)

    def _each_run(self, first_path: int, paths: int, starts: Array, mirror: int) -> list[Array]:
        results = []
        for number, own in enumerate(self._runs):
            values = own.run(first_path, paths, starts, self._skeletons, mirror)
            results.append(
                self._features(number, values, first_path) if self._features else values[0]
            )
        return results
