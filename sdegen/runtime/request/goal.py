"""Reads the accuracy that a call asks for, and the paths that it allows."""

import numpy as np

from ...common.description import Array
from ..records.call import Goal
from ..records.model import MODEL
from ..records.options import Options
from ..records.problem import Problem
from ..sampling.ensemble import serving_earlier_times
from .arguments import read_only
from .levels import read_anchors, read_levels

_DEFAULT_TOLERANCE = 1e-3  # search/tolerance.py lowers the atol of a small observable


def read_goal(options: Options, problem: Problem, positions: Array) -> Goal:
    """The goal of a call to `estimate`. `positions` places its times among the distinct ones."""
    given = [options.by_name(name, MODEL.observables) for name in ("atol", "rtol")]
    pairs = []
    for name, atol, rtol in zip(MODEL.observables, *given, strict=True):
        unset = _DEFAULT_TOLERANCE if atol is None and rtol is None else 0.0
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
    paths = _exact_paths(options["paths"], positions) if "paths" in options else None
    levels = read_levels(options, problem, paths)
    return Goal(
        atol=atols,
        rtol=rtols,
        defaults=np.array([pair == (None, None) for pair in zip(*given, strict=True)]),
        atol_given=np.array([atol is not None for atol in given[0]]),
        confidence=confidence,
        min_paths=min_paths,
        max_paths=max_paths,
        growth=options.value("path_growth"),
        paths=paths,
        levels=levels,
        anchors=read_anchors(options, problem) if levels else {},
        binding="paths" not in options or "atol" in options or "rtol" in options,
    )


def _exact_paths(counts: int | tuple[int, ...], positions: Array) -> Array:
    if isinstance(counts, tuple) and len(counts) != len(positions):
        raise ValueError(
            f"paths has {len(counts)} entries for {len(positions)} times. Give one number."
        )
    paths = np.zeros(positions.max() + 1, dtype=np.int64)
    np.maximum.at(paths, positions, counts)
    return read_only(serving_earlier_times(paths))
