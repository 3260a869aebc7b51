"""Reads the accuracy that a call asks for, and the paths that it allows."""

from typing import Any

import numpy as np

from ...common.description import Array
from ...common.keywords import DEFAULT_TOLERANCE, AnswerKeywords
from ..paths.ensemble import serving_earlier_times
from ..records.call import Goal
from ..records.model import Model, cached
from ..records.options import Options
from ..records.problem import Problem
from .arguments import read_only
from .levels import read_anchors, read_levels

_KEYWORDS = (*[name for name in AnswerKeywords.__annotations__ if name != "levels"], "observables")


def read_goal(options: Options, problem: Problem, positions: Array) -> Goal:
    """The goal of a call to `estimate`. `positions` places its times among the distinct ones."""
    goal = _goal(problem.model, tuple(map(options.get, _KEYWORDS)), len(problem.times))
    if isinstance(counts := options.get("paths"), tuple):
        goal = goal._replace(paths=_paths_by_time(counts, positions))
    if levels := read_levels(options, problem, goal.paths):
        goal = goal._replace(levels=levels, anchors=read_anchors(options, problem))
    return goal


@cached
def _goal(model: Model, values: tuple[Any, ...], times: int) -> Goal:
    """As far as `_KEYWORDS` decide it, which have these values."""
    options = Options.of_values(_KEYWORDS, values)
    given = [options.by_name(name, model.observables) for name in ("atol", "rtol")]
    pairs = []
    for name, atol, rtol in zip(model.observables, *given, strict=True):
        unset = DEFAULT_TOLERANCE if atol is None and rtol is None else 0.0
        pairs.append((atol or unset, rtol or unset))
        if not any(pairs[-1]) and name in options.get("observables", [name]):
            raise ValueError(f"atol and rtol are both 0 for {name!r}. Make one of them positive.")
    confidence = options["confidence"]
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, as 0.99 does: got {confidence:g}.")
    min_paths = options.get("min_paths", 0)
    max_paths = options.get("max_paths") or max(options.value("max_paths"), min_paths)
    if min_paths > max_paths:
        raise ValueError(f"min_paths, {min_paths:,}, must not be above max_paths, {max_paths:,}.")
    atols, rtols = read_only(np.array(pairs)).T
    paths = options.get("paths")
    return Goal(
        atol=atols,
        rtol=rtols,
        defaults=read_only(np.array([pair == (None, None) for pair in zip(*given, strict=True)])),
        atol_given=read_only(np.array([atol is not None for atol in given[0]])),
        confidence=confidence,
        min_paths=min_paths,
        max_paths=max_paths,
        growth=options.value("path_growth"),
        paths=np.broadcast_to(paths, times) if isinstance(paths, int) else None,
        levels=(),
        anchors={},
        binding="paths" not in options or "atol" in options or "rtol" in options,
    )


def _paths_by_time(counts: tuple[int, ...], positions: Array) -> Array:
    if len(counts) != len(positions):
        raise ValueError(
            f"paths has {len(counts)} entries for {len(positions)} times. Give one number."
        )
    paths = np.zeros(positions.max() + 1, dtype=np.int64)
    np.maximum.at(paths, positions, counts)
    return read_only(serving_earlier_times(paths))
