"""Keeps given steps up to one output time from depending on the later times.

Paths that advance in legs then take the very steps of one `sample`. What must be planned for a
whole span is planned for a window, which is a multiple of the span to the first output time.
"""

import math

from ..records.model import Model
from ..records.options import Options, solver_chooses_steps

_MODES_GROWTH = 2  # a survey then looks at most as far again as the paths go
_CLOCK_GROWTH = 256  # the nudge past a switch is then 4e-12 of the first span


def plans_by_window(options: Options) -> bool:
    """Other steps depend on the horizon anyway, and so do Sobol points."""
    searched = "levels" in options or ("confidence" in options and solver_chooses_steps(options))
    given = "dt" in options or "max_step" in options
    return given and not searched and options.get("sampling") == "random"


def clock_range(model: Model, options: Options, first: float, last: float) -> float:
    """The size of time for whose rounding a run allows, given its first and last output times."""
    t0 = options["t0"]
    if not (model.reads_time and plans_by_window(options) and t0 < first <= last < math.inf):
        return abs(t0)
    end = _window_end(t0, first, max(last, first + (first - t0)), _CLOCK_GROWTH)
    return max(abs(t0), abs(end))


def modes_window(t0: float, first: float, time: float) -> float:
    """The end of the window whose fast modes hold on the way to this time."""
    return _window_end(t0, first, time, _MODES_GROWTH)


def _window_end(t0: float, first: float, time: float, growth: int) -> float:
    end = first
    while end < time:
        end = t0 + growth * (end - t0)
    return end
