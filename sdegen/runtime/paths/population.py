"""Paths as data. They can be moved on, changed and selected."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Settings
from ..execution.legs import Leg, path_fields, path_size
from ..execution.runner import Runner
from ..execution.summands import Summands
from ..execution.tasks import CHUNK_VALUES, Outcome, Task
from ..records.model import Model
from ..records.recipe import Recipe, Run
from .values import run_in_parts

_REPRESENTATIVES = 32  # as many as a survey has
_EXTREMES = 8  # states whose extremes are among them, which leaves half for the others


class Population(NamedTuple):
    """Paths at one time."""

    model: Model
    saved: Array  # by path: all that it consists of. Some of these doubles hold other bits.

    def field(self, name: str) -> Array:
        """A view of it by path, which has no columns if the model's paths lack it."""
        return self.saved[:, path_fields(self.model).get(name, slice(0))]

    def going(self) -> Array:
        """By path, whether no event has stopped it."""
        return self.field("stopped").sum(axis=1) == 0

    def representatives(self) -> Array:
        """The states of a few paths that have not stopped, those at the extremes first."""
        states = self.field("x")[self.going()]
        if not len(states):
            return self.field("x")[:1]
        moving = states[:, : min(self.model.visible, _EXTREMES)]
        spread = np.linspace(0, len(states) - 1, _REPRESENTATIVES - 2 * moving.shape[1])
        return states[[*moving.argmin(axis=0), *moving.argmax(axis=0), *spread.astype(int)]]

    def selected(self, indices: Array, source: "np.random.BitGenerator") -> "Population":
        """Copies of these paths. Each forgets all that had been drawn for its future."""
        new = Population(self.model, self.saved.take(indices, axis=0))
        new.field("phase")[:] = 0  # which drops the unused variates
        for field in new.field("stream"), new.field("number"):
            field.view(np.uint64)[:] = source.random_raw(field.shape)
        if (identity := new.field("identity")).size:
            identity[:] = _uniform(source, identity.shape)
        # What is left of the wait for a jump is exponential, however long it has been.
        if waits := list(self.model.waits):
            new.field("x")[:, waits] = -np.log(_uniform(source, (len(indices), len(waits))))
        new.field("waits")[:] = 0  # the same between leaps, where the kernel then draws them anew
        return new


def _uniform(source: "np.random.BitGenerator", shape: tuple[int, ...]) -> Array:
    return ((source.random_raw(shape) >> np.uint64(12)) + 0.5) * 2.0**-52


def run_population(
    model: Model,
    settings: Settings,
    leg: Leg,
    starts: Array,
    values: Array,
    columns: Sequence[int],
    runner: Runner,
) -> Population:
    """The paths at the end of a leg. It fills `values[column, path]`, and leaves `starts` alone."""
    count, numbers = values.shape[1], path_size(model) + len(columns)
    saved, recipe = np.empty((count, path_size(model))), Recipe((Run((settings,)),))

    def keep(paths: slice, outcome: Outcome) -> None:
        values[:, paths], saved[paths] = outcome.data[0], outcome.saved

    whole = Task(model, recipe, Summands(columns), starts, 0, count, slice(0, 1), leg=leg)
    run_in_parts(whole, numbers, CHUNK_VALUES, keep, runner)  # so that a part stays in the cache
    return Population(model, saved)
