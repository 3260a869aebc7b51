"""Turns the keywords that govern steps into the kernel's settings."""

import math
import operator
import os
import struct
from typing import Any

import numpy as np

from sdegen.runtime.arguments import (
    Options,
    is_infinite,
    one_of,
    read_tolerance,
    real_number,
    whole_number,
)
from sdegen.runtime.compiled import MODEL
from sdegen.runtime.description import STATE_SETTINGS, Array, Settings
from sdegen.runtime.problem import Problem

_DEFAULT_STEP_TOLERANCE = 1e-4
_SMALLEST_THRESHOLD = 1e-100  # keeps 0/0 out of Δ* at a state of 0
_STEPS_TO_A_BOUND = 8
_SMALLEST_STEP = 1e-30  # of the horizon; near t = 0 a few ulp of t are no floor at all


def steps_are_given(options: Options) -> bool:
    """Whether the caller, not the solver, chooses the steps."""
    return "dt" in options or "step_atol" in options or "step_rtol" in options


def read_settings(problem: Problem, options: Options) -> Settings:
    """The settings of one run. Leaves `options` as plain values that repeat it."""

    def number(name: str, default: float, least: float, strict: bool = False) -> float:
        if name in options:
            options[name] = real_number(options[name], name, least, strict)
        return float(options.get(name, default))

    def whole(name: str, default: int) -> int:
        if name in options:
            options[name] = whole_number(options[name], name, 1)
        return int(options.get(name, default))

    def choice(name: str, *choices: Any) -> int:
        position = one_of(options.get(name, choices[0]), name, choices)
        options[name] = choices[position]
        return position

    if "dt" in options and ("step_atol" in options or "step_rtol" in options):
        raise ValueError(
            "Give dt for constant steps or step tolerances for adaptive ones, not both."
        )
    horizon = problem.horizon or 1.0
    if horizon == math.inf:
        raise ValueError("The span from t0 to the last time overflows. Rescale time.")
    if is_infinite(options.get("max_step")):
        options["max_step"] = horizon
    min_step = number("min_step", 0, 0)
    max_step = number("max_step", max(horizon / 20, min_step), 0, strict=True)
    if min_step > max_step:
        raise ValueError(f"min_step, {min_step:g}, must not be above max_step, {max_step:g}.")
    tolerances = _read_step_tolerances(options)
    root_rtols = tolerances[STATE_SETTINGS.index("root_rtol")].tolist()
    stops, outputs = _stops(problem)
    resolution = math.ulp(max(abs(problem.t0), abs(stops[-1])))
    constant_step = number("dt", 0, 0, strict=True)
    if 0 < constant_step < resolution:
        raise ValueError(
            f"dt = {constant_step:g} cannot advance t, which is resolved only to {resolution:g}. "
            "Raise dt, or count time from nearer the start."
        )
    caps = _caps(stops, max_step, whole("substeps", 0))
    return Settings(
        parameters=problem.parameters,
        tolerances=tolerances,
        weight_floor=number("weight_floor", 0.25, 0, strict=True),
        switch_floor=min(1.0, min(root_rtols) or math.sqrt(_DEFAULT_STEP_TOLERANCE)),
        norm=choice("norm", "max", "l1", "l2"),
        weighted=bool(choice("weighted", False, True)),
        second_order=choice("scheme", "taylor2", "euler") == 0,
        three_point=choice("noise", "normal", "three-point") == 1,
        constant_step=constant_step,
        min_step=max(min_step, _SMALLEST_STEP * horizon),
        growth=number("step_growth", 20, 1),
        nudge=64 * resolution,
        max_steps=whole("max_steps", 10**7),
        keys=_stream_keys(options),
        stops=stops,
        caps=np.maximum(caps, max(min_step, 4 * resolution)),
        outputs=outputs,
    )


def _read_step_tolerances(options: Options) -> Array:
    """The rows of STATE_SETTINGS."""
    names = ("step_scale", "step_atol", "step_rtol", "start_atol", "start_rtol")
    given = [read_tolerance(options, name, "state", MODEL.states) for name in names]
    columns = []
    for state, scale, atol, rtol, start_atol, start_rtol in zip(MODEL.states, *given, strict=True):
        scale = _given_or(scale, 1.0)
        atol = _given_or(atol, _given_or(rtol, _DEFAULT_STEP_TOLERANCE))
        rtol = _given_or(rtol, atol)
        column = []
        start = _given_or(start_atol, atol), _given_or(start_rtol, rtol)
        for kind, pair in ("step", (atol, rtol)), ("start", start):
            if not scale * pair[0] + pair[1]:
                raise ValueError(f"The {kind} tolerances of {state!r} are both 0. Raise one.")
            column += [max(scale * pair[0], _SMALLEST_THRESHOLD), pair[1]]
            column += [max(scale * math.sqrt(pair[0]), _SMALLEST_THRESHOLD), math.sqrt(pair[1])]
        columns.append([*column, 0.0 if "dt" in options else column[0]])
    return np.array(columns).T.copy()


def _given_or(value: float | None, default: float) -> float:
    return default if value is None else value


def _stops(problem: Problem) -> tuple[Array, Array]:
    """The times to land on, from t0, and for each the number of its output time or -1."""
    stops = np.array(sorted({problem.t0, *problem.times.tolist(), *problem.switch_times.tolist()}))
    outputs = np.full(len(stops), -1, dtype=np.int64)
    outputs[stops.searchsorted(problem.times)] = np.arange(len(problem.times))
    return stops, outputs


def _caps(stops: Array, max_step: float, substeps: int) -> Array:
    """The longest step on the way to each stop."""
    caps = np.full(len(stops), max_step)
    if substeps:
        spans = np.diff(stops)
        if not MODEL.smooth and any(MODEL.jump):
            # In fewer steps no path reaches a bound, and all levels agree on a probability of 0.
            spans = np.minimum(spans, (stops[1:] - stops[0]) / _STEPS_TO_A_BOUND)
        caps[1:] = np.minimum(max_step, spans / substeps)
    return caps


def _stream_keys(options: Options) -> tuple[int, ...]:
    """Four words hashed from the seed, so that neighbouring seeds are unrelated."""
    import hashlib

    if "seed" not in options:
        options["seed"] = int.from_bytes(os.urandom(8)) >> 11  # 53 bits survive any JSON reader
    try:
        seed = options["seed"] = operator.index(options["seed"])
    except TypeError:
        raise TypeError(f"seed must be a whole number, not {options['seed']!r}.") from None
    if seed < 0:
        raise ValueError(f"seed must not be negative: got {seed}.")
    return struct.unpack("<4Q", hashlib.blake2b(b"%x" % seed, digest_size=32).digest())
