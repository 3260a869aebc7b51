"""A few paths that show the model's own scales, which makes the search independent of units."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import Failure, Settings
from ....common.schemes import SCHEMES
from ...execution.runner import Runner
from ...paths.few_paths import few_paths, lifetimes
from ...paths.lifetime import usual_span
from ...paths.step_plan import plan_steps
from ...records.compiled import Kernel
from ...records.model import Model
from ...records.options import Options
from ...records.problem import Problem

_PILOT_TIMES = 16
_MOST_PILOTS = 8
_FAST_FLOOR = 1e-9  # of the usual one, where steps begin at the time scale of a fast mode
_ROUNDING, _DISPLACED = 1e-13, 1 / 8  # a state's deviation over its size


class Scales(NamedTuple):
    """What a pilot found."""

    sizes: dict[str, float]  # by state
    displaced: tuple[str, ...]  # states that stay so far from 0 that their value is no scale
    longest_step: float  # that no tolerance would shorten, though it is too long
    thinnest_bump: float  # the time that a path takes to cross it
    lifetime: float  # within which most paths stop; 0 if they do not
    times: Array
    states: Array | None  # by time, state and path; None if paths failed


def run_pilot(problem: Problem, options: Options, runner: Runner) -> Scales:
    """The paths run under a purely relative tolerance, which needs no scale."""
    model = problem.model
    sizes, longest, thinnest = np.abs(problem.typical_start), np.inf, np.inf
    lifetime, values = 0.0, None
    times = np.array(sorted({*np.linspace(problem.t0, problem.end, _PILOT_TIMES + 1).tolist()}))
    problem, ranges = problem._replace(times=times), np.zeros(len(sizes))
    for _ in range(_MOST_PILOTS):
        values, settings = _pilot_paths(problem, options, ranges, runner)
        if values is None:
            break
        overall, earlier = _typical_size(values), ranges
        ranges = _displaced_ranges(model, values, overall)
        # Errors made while a growing state is still small grow with it.
        sizes = np.minimum(np.maximum(_typical_size(values[:3]), overall / 100), overall)
        if settings.bursts:
            longest = problem.fast_modes.longest
        else:
            longest = _longest_step(
                model, settings, times, values, np.where(ranges, ranges, overall)
            )
        if model.stop_time is not None:
            lifetime = usual_span(lifetimes(values, problem))
        if model.has_thin_bumps and problem.horizon:
            from ...formulas.thin_bumps import shortest_crossing  # most models do without

            thinnest = shortest_crossing(model.graph, problem.parameters, times, values)
        # A range may be the pilot's own error, which a tolerance relative to that range removes.
        if ((ranges == 0) | ((earlier > 0) & (2 * ranges > earlier))).all():
            break
    # A state that rests at 0 shows no scale, and a threshold of 0 would stall it on a bound.
    rounded = [float(f"{size:.2g}") or 1.0 for size in np.where(ranges, ranges, sizes)]
    return Scales(
        dict(zip(model.stepped_states, rounded, strict=False)),
        tuple(compress(model.stepped_states, ranges)),
        float(f"{longest:.3g}"),
        thinnest,
        lifetime,
        times,
        values,
    )


def _pilot_paths(
    problem: Problem, options: Options, ranges: Array, runner: Runner
) -> tuple[Array | None, Settings]:
    """The states by time, state and path, or None if paths fail."""
    model = problem.model
    start = np.abs(problem.typical_start)
    # A relative tolerance can trap a path at 0, so steps get a floor. If paths diverge, a state
    # may be displaced by more than the tolerance allows for, or else the floor is too high.
    attempts = [(1e-5, 0.04, own) for own in (ranges, 1e-4 * start, 1e-8 * start)]
    for floor, tolerance, own in *attempts, (1e-8, 0.01, ranges), (1e-20, 0.0025, ranges):
        floor *= _FAST_FLOOR if SCHEMES[options.value("scheme")].solves else 1
        # Under a root, a path lingers near its bound in ever shorter steps, and shows nothing.
        scales = np.where(own, own, start * model.reaches_bound)
        pilot = options.only("seed", "max_steps", "logarithmic", "scheme") | {
            "step_atol": tolerance,
            "step_rtol": dict(zip(model.stepped_states, tolerance * (own == 0), strict=False)),
            "step_scale": dict(zip(model.stepped_states, scales, strict=False)),
            "min_step": floor * problem.horizon,
        }
        settings = plan_steps(problem, pilot, "pilot")
        outcome = runner.pilot(few_paths(problem, settings))
        failure = outcome.failure and Failure(*outcome.failure[-1])
        if not failure or failure.out_of_steps or failure.endless:
            break
    return None if outcome.failure else outcome.data, settings


def _displaced_ranges(model: Model, values: Array, sizes: Array) -> Array:
    """By state: how far it ranges if that is small beside its size, and otherwise 0."""
    deviations = (values / sizes[:, None]).std(axis=(0, 2))
    displaced = (deviations > _ROUNDING) & (deviations < _DISPLACED)
    return np.where(displaced & ~np.array(model.multiplicative), 3 * deviations * sizes, 0)


def _typical_size(values: Array) -> Array:
    """By state, E x² / E|x|. Unlike E|x|, it is not small for a state that mostly rests at 0."""
    sizes = abs(values)
    weights = sizes / sizes.sum(axis=(0, 2), keepdims=True)
    return np.fmax((weights * sizes).sum(axis=(0, 2)), 0.0)


def _longest_step(
    model: Model, settings: Settings, times: Array, values: Array, sizes: Array
) -> float:
    kernel = model.compiled.Kernel(settings.parameters)
    kernel.configure(settings)
    rate = _noise_rate(model, kernel, settings.stepper.logarithmic, times, values, sizes)
    return 1 / rate if rate else np.inf


def _noise_rate(
    model: Model, kernel: Kernel, logarithmic: bool, times: Array, values: Array, sizes: Array
) -> float:
    """Near a zero of the noise Δ* allows any step, though errors there grow back at this rate.

    It does so too where a coefficient is small for now, and a logarithm's noise can revive it.
    """
    counted = ~np.array(model.multiplicative) & model.smooth
    counted[list(model.felt_log_states)] |= logarithmic
    if not counted.any():
        return 0.0
    positions = {name: i for i, name in enumerate(model.states)}
    owners = np.array([positions[name] for name in model.sigma_owners], dtype=int)
    # Unequal shifts, so that a noise that depends on a difference of states feels them.
    shifts = 1e-6 * sizes * np.cos(np.arange(len(sizes)))
    points = values.diagonal(axis1=0, axis2=2).T  # each time has a path of its own
    there, here = (
        np.array([kernel.probe(*own)[3] for own in zip(times.tolist(), at.tolist(), strict=True)])
        for at in (points + shifts, points)
    )
    slopes = (there - here) / (1e-6 * sizes[owners])
    by_state = np.zeros((len(sizes), len(times)))
    np.add.at(by_state, owners, np.where(np.isfinite(slopes), slopes, 0).T ** 2)
    return float(np.sort((counted * by_state.T).max(axis=1))[len(times) // 2])
