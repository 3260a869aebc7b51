"""Reads the accuracy that a call asks for, and the paths that it allows."""

import functools
from typing import Any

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
    atols, rtols, defaults, atol_given = _tolerances(
        options.get("atol"), options.get("rtol"), options.get("observables")
    )
    confidence = options["confidence"]
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, as 0.99 does: got {confidence:g}.")
    min_paths = options.get("min_paths", 0)
    max_paths = options.get("max_paths") or max(options.value("max_paths"), min_paths)
    if min_paths > max_paths:
        raise ValueError(f"min_paths, {min_paths:,}, must not be above max_paths, {max_paths:,}.")
    paths = _exact_paths(options["paths"], problem, positions) if "paths" in options else None
    levels = read_levels(options, problem, paths)
    return Goal(
        atol=atols,
        rtol=rtols,
        defaults=defaults,
        atol_given=atol_given,
        confidence=confidence,
        min_paths=min_paths,
        max_paths=max_paths,
        growth=options.value("path_growth"),
        paths=paths,
        levels=levels,
        anchors=read_anchors(options, problem) if levels else {},
        binding="paths" not in options or "atol" in options or "rtol" in options,
    )


@functools.lru_cache(maxsize=16)
def _tolerances(atol: Any, rtol: Any, chosen: tuple[str, ...] | None) -> tuple[Array, ...]:
    """The first four fields of a `Goal`."""
    given = Options({"atol": atol, "rtol": rtol})
    atols, rtols = (given.by_name(name, MODEL.observables) for name in given)
    rows = []
    for name, atol, rtol in zip(MODEL.observables, atols, rtols, strict=True):
        default = atol is None and rtol is None
        unset = _DEFAULT_TOLERANCE if default else 0.0
        if not (atol or rtol or default) and (chosen is None or name in chosen):
            raise ValueError(f"atol and rtol are both 0 for {name!r}. Make one of them positive.")
        rows.append((atol or unset, rtol or unset, default, atol is not None))
    return tuple([read_only(np.array(column)) for column in zip(*rows, strict=True)])


def _exact_paths(counts: int | tuple[int, ...], problem: Problem, positions: Array) -> Array:
    if isinstance(counts, int):
        return read_only(np.array([counts] * len(problem.times)))
    if len(counts) != len(positions):
        raise ValueError(
            f"paths has {len(counts)} entries for {len(positions)} times. Give one number."
        )
    paths = np.zeros(len(problem.times), dtype=np.int64)
    np.maximum.at(paths, positions, counts)
    return read_only(serving_earlier_times(paths))
