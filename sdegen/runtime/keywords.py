"""The keywords of the solver's functions. None stands for the default."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict

from sdegen.runtime.description import Array


class StepKeywords(TypedDict, total=False):
    """Those of `step_size` and `first_step`."""

    params: Mapping[Any, float] | None
    scheme: Literal["taylor2", "euler"] | None
    step_atol: float | Mapping[Any, float] | None
    step_rtol: float | Mapping[Any, float] | None
    step_scale: float | Mapping[Any, float] | None
    start_atol: float | Mapping[Any, float] | None
    start_rtol: float | Mapping[Any, float] | None
    max_step: float | None
    norm: Literal["max", "l1", "l2"] | None
    weighted: bool | None
    weight_floor: float | None


class PathKeywords(StepKeywords, total=False):
    """Those of `trajectory`."""

    initial: Mapping[Any, float | Sequence[float] | Array] | Sequence[float] | None
    t0: float | None
    dt: float | None
    min_step: float | None
    step_growth: float | None
    substeps: int | None
    noise: Literal["normal", "three-point"] | None
    max_steps: float | None
    seed: int | None


class SampleKeywords(PathKeywords, total=False):
    """Those of `sample`."""

    threads: int | None
    executor: Any
    progress: bool | Callable[[int, int], object] | None


class EstimateKeywords(SampleKeywords, total=False):
    """Those of `estimate`."""

    times: float | Iterable[float] | None
    atol: float | Mapping[Any, float] | None
    rtol: float | Mapping[Any, float] | None
    confidence: float | None
    paths: float | Sequence[int] | None
    min_paths: float | None
    max_paths: float | None
    path_growth: float | None
