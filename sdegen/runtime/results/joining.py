"""Joins the results of the parts of one call, each of which has some observables at some times."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...common.description import Array
from ..records.model import Model
from ..records.options import Options
from .fields import NOT_MET, LevelSample
from .result import Result
from .unfinished import empty_result

_VALUES = "mean", "stderr", "bias", "error"


def joined(
    parts: Sequence[Result], model: Model, options: Options, times: Array, steps: int
) -> Result:
    """Its options are the call's own, so that a repeat divides it alike."""
    whole = empty_result(model, options, times, "")
    if len(parts) == 1 and not parts[0].rare and _is_like(parts[0], whole):
        parts[0].total_steps = steps
        return parts[0]
    done = {name: np.zeros(len(times), dtype=bool) for name in whole.mean}
    assert whole.default_atol is not None
    for part in parts:
        mine, theirs = _matches(times, part.times)
        for name in part.mean:
            done[name][mine] = True
            for field in _VALUES:
                getattr(whole, field)[name][mine] = getattr(part, field)[name][theirs]
        whole.paths[mine] += part.paths[theirs]
        whole.steps[mine] = np.maximum(whole.steps[mine], part.steps[theirs])
        whole.levels += [_widened(sample, len(times), mine, theirs) for sample in part.levels]
        whole.default_atol |= part.default_atol or {}
        whole.quantiles |= part.quantiles
        whole.rare += part.rare
    notes = [note for part in parts for note in part.notes]
    is_whole = all(own.all() for own in done.values())
    whole.converged = is_whole and all(part.converged for part in parts)
    notes += [] if is_whole else [f"{NOT_MET}: the call was cut short before some means began."]
    whole.notes = sorted(
        dict.fromkeys(notes), key=lambda note: not note.startswith((NOT_MET, "Interrupted"))
    )
    whole.total_steps = steps
    return whole


def without(part: Result, name: str) -> Result:
    """Without this observable, which another part is to give."""
    part = copy.copy(part)
    part.levels = [{**sample} for sample in part.levels]
    holders: list[Any] = [vars(part), *part.levels]
    for holder in holders:
        for field in holder.keys() & {*_VALUES, "variance"}:
            holder[field] = {key: own for key, own in holder[field].items() if key != name}
    part.rare = [event for event in part.rare if event["observable"] != name]
    return part


def _is_like(part: Result, whole: Result) -> bool:
    return part.mean.keys() == whole.mean.keys() and np.array_equal(part.times, whole.times)


def _matches(times: Array, own: Array) -> tuple[Array, Array]:
    """The places among `times` that a part has, and where it has each."""
    equal = times[:, None] == own
    mine = np.flatnonzero(equal.any(axis=1))
    return mine, equal[mine].argmax(axis=1)


def _widened(sample: LevelSample, count: int, mine: Array, theirs: Array) -> LevelSample:
    """With no paths at the other times."""

    def wide(values: Array, rest: float) -> Array:
        found = np.full((count, *values.shape[1:]), rest, dtype=values.dtype)
        found[mine] = values[theirs]
        return found

    def each(values: Mapping[str, Array]) -> dict[str, Array]:
        return {name: wide(own, np.nan) for name, own in values.items()}

    return sample | {
        "paths": wide(sample["paths"], 0),
        "steps": wide(sample["steps"], 0),
        "mean": each(sample["mean"]),
        "stderr": each(sample["stderr"]),
        "variance": each(sample["variance"]),
    }
