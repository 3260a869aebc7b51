"""Keeps given steps up to one output time from depending on the later times.

Paths that advance in legs then take the very steps of one `sample`. What must be planned for a
whole span is planned for a window, which is a multiple of the span to the first output time.
"""

import math

from ..records.model import Model
from ..records.options import Options, solver_chooses_steps

_SURVEYED_STEPS = 16  # a mode then counts as fast if it relaxes within one of them
_MODES_GROWTH = 2  # so that few surveys are needed, and none looks much too far
_CLOCK_GROWTH = 256  # the nudge past a switch is then 4e-12 of the first span


def plans_by_window(options: Options) -> bool:
    """Other steps depend on the horizon anyway, and so do Sobol points."""
    searched = "levels" in options or ("confidence" in options and solver_chooses_steps(options))
    return (
        ("dt" in options or "max_step" in options)
        and not searched
        and options.get("sampling") == "random"
    )


def clock_range(model: Model, options: Options, first: float, last: float) -> float:
    """The size of time for whose rounding a run allows, given its first and last output times."""
    t0 = options["t0"]
    timed = model.reads_time or model.has_thresholds
    if not (timed and plans_by_window(options) and t0 < first <= last < math.inf):
        return abs(t0)
    end = _window_end(t0, first, max(last, first + (first - t0)), _CLOCK_GROWTH)
    return max(abs(t0), abs(end))


def given_step(options: Options) -> float:
    """The longest step, if the caller gave one."""
    return float(options.get("dt", options.get("max_step", math.inf)))


def surveyed_span(options: Options, span: float) -> float:
    """What is surveyed for the sake of this span. One of few steps shows too little."""
    return max(span, _SURVEYED_STEPS * min(given_step(options), span))


def modes_window(options: Options, t0: float, first: float, time: float) -> float:
    """The end of the window whose fast modes hold on the way to this time."""
    span = surveyed_span(options, time - t0)
    return _window_end(t0, first, time if span == time - t0 else t0 + span, _MODES_GROWTH)


def _window_end(t0: float, first: float, time: float, growth: int) -> float:
    end = first
    while end < time:
        end = t0 + growth * (end - t0)
    return end
