"""What a call asks about: parameter values, the start and the output times."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sdegen.runtime.arguments import Options, keyed_by, real_array, real_number
from sdegen.runtime.compiled import MODEL, Kernel
from sdegen.runtime.correlations import check_correlations
from sdegen.runtime.description import Array

_MOST_SWITCHES = 10**7


class Problem(NamedTuple):
    """The checked problem of one call."""

    parameters: tuple[float, ...]
    starts: Array  # one row, or one for each path; NaN where the model's own value applies
    typical_start: list[float]  # 0 where it is random
    t0: float
    times: Array  # sorted and distinct
    switch_times: Array

    @property
    def horizon(self) -> float:
        """The length of the longest path."""
        return float(self.times[-1] - self.t0)


def read_times(times: Any) -> Array:
    """The output times in the caller's order."""
    if times is None and not MODEL.times:
        raise ValueError("No output times. Pass times or --times, or give the model default ones.")
    return real_array(MODEL.times if times is None else times, "times")


def read_parameters(options: Options) -> tuple[tuple[float, ...], list[float]]:
    """Every parameter's value, and the constants that follow from them."""
    given = keyed_by(options.get("params", {}), "params", "parameter", MODEL.parameters)
    checked = {name: real_number(value, f"The parameter {name!r}") for name, value in given.items()}
    options["params"] = MODEL.parameters | checked
    parameters = tuple(options["params"].values())
    exported = Kernel(parameters).exported()
    rest = exported[3 * len(MODEL.states) :]
    check_correlations(MODEL.noises, MODEL.correlated, rest[: len(MODEL.correlated)])
    for meaning, value in zip(MODEL.requirements, rest[len(MODEL.correlated) :], strict=False):
        if not value >= 0:
            raise ValueError(f"With these parameters {meaning} is {value:g}. It must be positive.")
    return parameters, exported


def read_problem(times: Array, options: Options, paths: int = 1) -> Problem:
    """The problem of a call. Initial values may be given for each of `paths` paths."""
    parameters, exported = read_parameters(options)
    t0 = options["t0"] = real_number(options.get("t0", 0), "t0")
    times = np.array(sorted(set(times.tolist())))
    if times[0] < t0:
        raise ValueError(f"times holds {times[0]:g}, which is before the start, t0 = {t0:g}.")
    count = len(MODEL.states)
    starts, typical = _read_starts(options, paths, exported)
    switches = exported[3 * count + len(MODEL.correlated) + len(MODEL.requirements) :]
    return Problem(parameters, starts, typical, t0, times, _switch_times(switches, t0, times[-1]))


def _read_starts(options: Options, paths: int, exported: list[float]) -> tuple[Array, list[float]]:
    count = len(MODEL.states)
    given = options.get("initial", {})
    if isinstance(given, list | tuple | np.ndarray) and len(given) == count:
        given = dict(zip(MODEL.states, given, strict=True))
    values = {
        name: real_array(value, f"initial[{name!r}]")
        for name, value in keyed_by(given, "initial", "state", MODEL.states).items()
    }
    for name, value in values.items():
        if len(value) not in (1, paths):
            fix = f"one for each of the {paths:,} paths" if paths > 1 else "use sample() for many"
            raise ValueError(f"initial[{name!r}] has {len(value):,} values. Give one, or {fix}.")
    if "initial" in options:
        options["initial"] = {name: float(value[0]) for name, value in values.items()}
    starts = np.full((max(map(len, values.values()), default=1), count), np.nan)
    typical = exported[:count]
    for i, name in enumerate(MODEL.states):
        extremes = [] if MODEL.random_initial[i] else [typical[i]]
        if name in values:
            starts[:, i], typical[i] = values[name], float(values[name][0])
            extremes = [values[name].min(), values[name].max()]
        _check_start(name, extremes, exported[count + i], exported[2 * count + i])
    return starts, typical


def _check_start(name: str, starts: Sequence[float], lower: float, upper: float) -> None:
    if not lower < upper:
        raise ValueError(f"With these parameters {name!r} has the bounds ({lower:g}, {upper:g}).")
    for start in starts:
        if not math.isfinite(start):
            raise ValueError(f"With these parameters the initial value of {name!r} is {start}.")
        slack = 4 * math.ulp(start)  # a bound computed from parameters is rounded
        if not lower - slack <= start <= upper + slack:
            raise ValueError(
                f"The initial value of {name!r} is {start:g}, outside its bounds "
                f"[{lower:g}, {upper:g}]. Start inside them, or declare other bounds in the model."
            )


def _switch_times(switches: list[float], t0: float, end: float) -> Array:
    found: list[Any] = []
    for time, period in zip(switches[::2], map(abs, switches[1::2]), strict=True):
        if not 0 < period < math.inf:
            found.append(time)
        elif math.isfinite(time):
            if (end - t0) / period > _MOST_SWITCHES:
                raise ValueError(
                    f"The model switches every {period:g}, more than {_MOST_SWITCHES:,} times "
                    "before the last output time. Shorten the horizon, or average the switching."
                )
            turns = np.arange(math.floor((t0 - time) / period), (end - time) / period + 1)
            found += (time + period * turns).tolist()
    return np.array([time for time in found if t0 < time < end])
