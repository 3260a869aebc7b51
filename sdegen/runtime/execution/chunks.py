"""Takes a chunk of paths through each run of a recipe, on skeletons that the runs share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...common.description import Array
from ..compiled import Kernel, Skeletons
from ..records.recipe import Recipe


class Chunks:
    """The kernels of one task. `steps` and `failure` are as in its `Outcome`."""

    def __init__(
        self,
        recipe: Recipe,
        times: int,
        columns: range,
        keep_going: Callable[[], bool],
        nodes: list[Array] | None,
    ) -> None:
        self._recipe, self._columns = recipe, columns
        self._keep_going, self._nodes = keep_going, nodes
        self._kernels = [Kernel(run.settings.parameters) for run in recipe.runs]
        for kernel, run in zip(self._kernels, recipe.runs, strict=True):
            kernel.configure(run.settings)
        settings = recipe.runs[0].settings
        # A path ends on a stop, and so passes any side outputs before it.
        self._last_stop = int((settings.outputs >= times - 1).argmax())
        self._times = int(settings.outputs[self._last_stop]) + 1
        self.values_per_path = self._times * len(columns) * len(recipe.runs)
        self._layout: Any = None
        self._skeletons: Skeletons | None = None
        if recipe.skeleton:
            from .bridge import layout_until  # not needed for the published method

            self._layout = layout_until(recipe.skeleton, settings.stops[self._last_stop])
            self.values_per_path += self._layout.rows
        self.steps = np.zeros((2, self._times), dtype=np.int64)
        self.failure: Any = None

    def run(self, first_path: int, paths: int, starts: Array) -> Array:
        """The values by time, column and path. No chunk may be larger than the first."""
        if self._layout:
            self._skeletons = self._skeletons or Skeletons(self._layout, paths)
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
        for number, (kernel, run) in enumerate(zip(self._kernels, self._recipe.runs, strict=True)):
            if self._skeletons:
                kernel.follow(self._skeletons, run.stride, mirror)
            values = np.empty((self._times, len(self._columns), paths))
            steps = np.zeros(self._times, dtype=np.int64)
            failure = kernel.run(
                first_path,
                self._last_stop,
                self._columns.start,
                starts,
                values,
                steps,
                self._keep_going,
                self._nodes,
            )
            # The earliest path is reported, so that the size of a chunk does not matter.
            if failure and (not self.failure or failure[1] < self.failure[1][1]):
                self.failure = number, failure
            self.steps[int(number > 0 or mirror < 0) :] += steps
            results.append(values)
        return results
