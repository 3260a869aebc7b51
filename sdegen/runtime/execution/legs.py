"""Takes paths through one leg of their life, and keeps all that they consist of."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Change, Failure, Settings
from ..records.model import Model, cached


class Leg(NamedTuple):
    """How the paths of a task go on from an earlier one."""

    t0: float  # at which they began
    resumes: bool  # the task's `starts` are saved paths
    change: Change = Change.NONE


@cached
def path_fields(model: Model) -> dict[str, slice]:
    """Where each field stands among the numbers of a saved path. See sdegen/rendering/fields.py."""
    parameters = (*model.parameters.values(), *model.default_tables.values())
    fields, end = {}, 0
    for name, size in model.compiled.Kernel(parameters).path_fields():
        fields[name], end = slice(end, end + size), end + size
    return fields


def path_size(model: Model) -> int:
    """The numbers of one saved path."""
    return max(field.stop for field in path_fields(model).values())


class EndOfLeg(NamedTuple):
    """What `run_leg` gives."""

    values: Array  # by time, column and path
    saved: Array  # by path
    steps: Array  # by time, summed over paths
    failure: Failure | None  # of the earliest path


def run_leg(
    model: Model,
    settings: Settings,
    leg: Leg,
    paths: range,
    starts: Array,
    columns: Sequence[int],
    keep_going: Callable[[], bool],
) -> EndOfLeg:
    """To the one output time of `settings`."""
    kernel, last_stop = model.kernel(settings), len(settings.stops) - 1
    recorded, steps = np.array(columns, dtype=np.int64), np.zeros(1, dtype=np.int64)
    values, failures = np.empty((1, len(columns), len(paths))), []
    saved = starts.copy() if leg.resumes else np.zeros((len(paths), path_size(model)))
    # Variates are drawn for several steps at once, so only paths of one phase can step together.
    phases = saved[:, path_fields(model)["phase"].start].astype(int)
    for phase in np.bincount(phases).nonzero()[0].tolist():
        chosen = np.flatnonzero(phases == phase)
        whole = len(chosen) == len(paths)
        part, found = (saved, values) if whole else (saved[chosen], values.take(chosen, axis=2))
        kernel.keep(part, leg.t0, phase if leg.resumes else None, leg.change)
        if failed := kernel.run(paths.start, last_stop, recorded, starts, found, steps, keep_going):
            failure = Failure(*failed)
            failures.append(failure._replace(path=paths[chosen[failure.path - paths.start]]))
        if not whole:
            saved[chosen], values[..., chosen] = part, found
    return EndOfLeg(values, saved, steps, min(failures, key=attrgetter("path"), default=None))
