"""The kernels of one run: its own, its guide's and those of its variations."""

from collections.abc import Callable, Sequence

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Failure, Settings
from ..records.compiled import Skeletons
from ..records.model import Model
from ..records.recipe import Run

_SCHEDULED_STEPS = 8192  # of a path, which then goes on in its own. Unused rows cost no memory.


def last_stop(settings: Settings, times: int) -> int:
    """A path ends on a stop, and so passes any side outputs before it."""
    if settings.outputs.item(-1) == times - 1:
        return len(settings.outputs) - 1
    return int((settings.outputs >= times - 1).argmax())


class Passes:
    """The first pass chooses the steps for the others. See templates/engine/schedule.pxi."""

    def __init__(
        self,
        model: Model,
        run: Run,
        times: int,
        columns: Sequence[int],
        keep_going: Callable[[], bool],
        nodes: list[Array] | None,
    ) -> None:
        self._passes, self._stride, self._own = run.passes, run.stride, int(run.guide is not None)
        self._keep_going, self._nodes = keep_going, nodes
        self._recorded, self._guide_starts = np.array(columns, dtype=np.int64), run.guide_starts
        self._kernels = [model.compiled.Kernel(settings.parameters) for settings in self._passes]
        for kernel, settings in zip(self._kernels, self._passes, strict=True):
            kernel.configure(settings)
        self._stops = [last_stop(settings, times) for settings in self._passes]
        self.times: int = run.settings.outputs.item(self._stops[self._own]) + 1
        # Steps that are cut at thresholds differ from path to path, whatever their lengths.
        adaptive = run.settings.stepper.adaptive
        self.share_steps = len(self._passes) > 1 and adaptive and not model.has_thresholds
        self._schedule: Array | None = None
        self.steps = np.zeros((2, self.times), dtype=np.int64)  # of the run itself, and the others
        self.failure: Failure | None = None
        self.failed_pass = 0

    def run(
        self, first_path: int, paths: int, starts: Array, skeletons: Skeletons | None, mirror: int
    ) -> list[Array]:
        """By time, column and path: the run's own values, then each variation's."""
        if self.share_steps and self._schedule is None:
            self._schedule = np.empty((_SCHEDULED_STEPS, paths))
            for number, kernel in enumerate(self._kernels):
                kernel.share_steps(self._schedule, leading=not number)
        results = []
        for number, (kernel, stop) in enumerate(zip(self._kernels, self._stops, strict=True)):
            if skeletons:
                kernel.follow(skeletons, self._stride, mirror)
            recorded = self._recorded if number >= self._own else self._recorded[:0]
            values = np.empty((self.times, len(recorded), paths))
            steps = self.steps[int(number != self._own or mirror < 0)]
            start = (
                starts if number >= self._own or self._guide_starts is None else self._guide_starts
            )
            failed = kernel.run(
                first_path, stop, recorded, start, values, steps, self._keep_going, self._nodes
            )
            failure = Failure(*failed) if failed else None
            if failure and failure.precedes(self.failure):
                self.failure, self.failed_pass = failure, number
            if failure and self._schedule is not None and not number:
                self._schedule[0, failure.path - first_path :] = 0  # those have no steps in it
            results.append(values)
        return results[self._own :]
