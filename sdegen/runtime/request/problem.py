"""Reads what a call asks about: parameter values, the start and the output times."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ...common.correlations import check_correlations
from ...common.description import Array, Exported
from ..compiled import Kernel
from ..records.model import MODEL
from ..records.options import Options
from ..records.problem import Problem
from .arguments import read_only, real_array

_MOST_SWITCHES = 10**7


def read_times(times: Any) -> Array:
    """The output times in the caller's order."""
    if times is None and not MODEL.times:
        raise ValueError("No output times. Pass times or --times, or give the model default ones.")
    return real_array(MODEL.times if times is None else times, "times")


def read_parameters(options: Options) -> tuple[tuple[float, ...], Exported]:
    """Every parameter's value, and the constants that follow from them."""
    parameters = tuple(options["params"].values())
    values = iter(Kernel(parameters).exported())
    exported = Exported(*[list(islice(values, size)) for size in MODEL.exported_sizes])
    check_correlations(MODEL.noises, MODEL.correlated, exported.correlations)
    for meaning, value in zip(MODEL.requirements, exported.requirements, strict=True):
        if not value >= 0:
            raise ValueError(f"With these parameters {meaning} is {value:g}. It must be positive.")
    return parameters, exported


def read_problem(times: Array, options: Options, paths: int = 1) -> Problem:
    """The problem of a call. Initial values may be given for each of `paths` paths."""
    parameters, exported = read_parameters(options)
    t0, distinct = options["t0"], sorted(set(times.tolist()))
    if distinct[0] < t0:
        raise ValueError(
            f"times holds {distinct[0]:g}, which is before the start, t0 = {t0:g}. Paths run "
            "forwards only. If the model starts earlier, lower t0. To run back from a time T, as "
            "in a reverse diffusion, write the model in the time elapsed: put T - t for t, change "
            "the sign of the drift, and give times from 0 to T."
        )
    if distinct[-1] - t0 == math.inf:
        raise ValueError("The span from t0 to the last time overflows. Rescale time.")
    starts, typical = _read_starts(options.get("initial", {}), paths, exported)
    switches = _switch_times(exported, t0, distinct[-1])
    problem = Problem(
        parameters, starts, typical, t0, read_only(np.array(distinct)), read_only(switches)
    )
    return _surveyed(problem, exported) if problem.horizon else problem


def _surveyed(problem: Problem, exported: Exported) -> Problem:
    """With what the formulas show before any path runs. Most models need none of these imports."""
    if MODEL.may_start_infinite:
        from ..formulas.singular_start import earliest_time

        problem = problem._replace(earliest=earliest_time(problem))
    if MODEL.forced:
        from ..formulas.pace import find_pace

        problem = problem._replace(pace=find_pace(problem))
    if MODEL.watched_bounds:
        from ..formulas.bound_layer import pace_before_outputs

        if pace := pace_before_outputs(problem, exported):
            problem = problem._replace(pace=pace.within(problem.pace))
    return problem


def _read_starts(
    given: Mapping[str, Any], paths: int, exported: Exported
) -> tuple[Array, tuple[float, ...]]:
    values = {name: np.atleast_1d(value) for name, value in given.items()}
    for name, value in values.items():
        if len(value) not in (1, paths):
            fix = f"one for each of the {paths:,} paths" if paths > 1 else "use sample() for many"
            raise ValueError(f"initial[{name!r}] has {len(value):,} values. Give one, or {fix}.")
    starts = np.full((max(map(len, values.values()), default=1), len(MODEL.states)), np.nan)
    typical = list(exported.starts)
    for i, name in enumerate(MODEL.states):
        extremes = [] if MODEL.random_initial[i] else [typical[i]]
        if name in values:
            starts[:, i], typical[i] = values[name], float(values[name][0])
            extremes = [values[name].min(), values[name].max()]
        _check_start(name, extremes, exported.lower_bounds[i], exported.upper_bounds[i])
    return read_only(starts), tuple(typical)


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


def _switch_times(exported: Exported, t0: float, end: float) -> Array:
    found: list[Any] = []
    for time, period in zip(exported.switch_times, map(abs, exported.switch_periods), strict=True):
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
