"""Plans the steps of one run: turns its keywords into the kernel's settings."""

import hashlib
import math
import struct

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import RuleSettings, Settings, StateSettings, StepperSettings
from ...common.keywords import KEYWORDS
from ..records.call import Problem
from ..records.model import MODEL
from ..records.options import Options

_DEFAULT_STEP_TOLERANCE = 1e-4
_SMALLEST_THRESHOLD = 1e-100  # keeps 0/0 out of Δ* at a state of 0
_STEPS_TO_A_BOUND = 8
_SMALLEST_STEP = 1e-30  # of the horizon; near t = 0 a few ulp of t are no floor at all


def resolution(problem: Problem) -> float:
    """The spacing of the times that a clock can show, where it is widest."""
    return math.ulp(max(abs(problem.t0), abs(problem.times[-1])))


def plan_steps(problem: Problem, options: Options) -> Settings:
    """The settings of one run."""
    horizon, tick = problem.horizon or 1.0, resolution(problem)
    min_step = options.get("min_step", 0.0)
    max_step = options.get("max_step", max(horizon / 20, min_step))
    by_state = _state_settings(options)
    stops, outputs = _stops(problem)
    root_rtol = min([own.root_rtol for own in by_state]) or math.sqrt(_DEFAULT_STEP_TOLERANCE)
    return Settings(
        parameters=problem.parameters,
        by_state=np.array(by_state),
        rule=RuleSettings(
            weight_floor=options.value("weight_floor"),
            switch_floor=min(1.0, root_rtol),
            norm=KEYWORDS["norm"].choices.index(options.value("norm")),
        ),
        stepper=StepperSettings(
            weighted=options.value("weighted"),
            second_order=options.value("scheme") == "taylor2",
            three_point=options.value("noise") == "three-point",
            constant_step=options.get("dt", 0.0),
            min_step=max(min_step, _SMALLEST_STEP * horizon),
            growth=options.value("step_growth"),
            nudge=64 * tick,
            max_steps=options.value("max_steps"),
        ),
        keys=_stream_keys(options.get("seed", 0)),
        stops=stops,
        caps=np.maximum(_caps(stops, max_step, options.get("substeps")), max(min_step, 4 * tick)),
        outputs=outputs,
    )


def _state_settings(options: Options) -> list[StateSettings]:
    names = ("step_scale", "step_atol", "step_rtol", "start_atol", "start_rtol")
    given = [options.by_name(name, MODEL.states) for name in names]
    by_state = []
    for state, scale, atol, rtol, start_atol, start_rtol in zip(MODEL.states, *given, strict=True):
        atol = _given_or(atol, _given_or(rtol, _DEFAULT_STEP_TOLERANCE))
        rtol = _given_or(rtol, atol)
        row = []
        start = _given_or(start_atol, atol), _given_or(start_rtol, rtol)
        for kind, pair in ("step", (atol, rtol)), ("start", start):
            if not scale * pair[0] + pair[1]:
                raise ValueError(f"The {kind} tolerances of {state!r} are both 0. Raise one.")
            row += [max(scale * pair[0], _SMALLEST_THRESHOLD), pair[1]]
            row += [max(scale * math.sqrt(pair[0]), _SMALLEST_THRESHOLD), math.sqrt(pair[1])]
        by_state.append(StateSettings._make([*row, 0.0 if "dt" in options else row[0]]))
    return by_state


def _given_or(value: float | None, default: float) -> float:
    return default if value is None else value


def _stops(problem: Problem) -> tuple[Array, Array]:
    stops = np.array(sorted({problem.t0, *problem.times.tolist(), *problem.switch_times.tolist()}))
    outputs = np.full(len(stops), -1, dtype=np.int64)
    outputs[stops.searchsorted(problem.times)] = np.arange(len(problem.times))
    return stops, outputs


def _caps(stops: Array, max_step: float, substeps: int | None) -> Array:
    caps = np.full(len(stops), max_step)
    if substeps:
        spans = np.diff(stops)
        if not MODEL.smooth and any(MODEL.value_range):
            # In fewer steps no path reaches a bound, and all levels agree on a probability of 0.
            spans = np.minimum(spans, (stops[1:] - stops[0]) / _STEPS_TO_A_BOUND)
        caps[1:] = np.minimum(max_step, spans / substeps)
    return caps


def _stream_keys(seed: int) -> tuple[int, ...]:
    """Four words hashed from the seed, so that neighbouring seeds are unrelated."""
    return struct.unpack("<4Q", hashlib.blake2b(b"%x" % seed, digest_size=32).digest())
