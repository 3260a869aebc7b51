"""Reads a model's own scales from a survey, which makes a search independent of units."""

import math
from itertools import compress

import numpy as np

from ...paths.step_plan import THINNEST_FEATURE
from ...paths.survey import Survey

_EARLY_TIMES, _MOST_GROWTH = 3, 100  # errors made while a state is still small grow with it
_FAR_BELOW = 0.03  # of its scale: the absolute tolerance of a state at the first level that can do
_SHIFT = 1e-6  # of a state's size, for the slope of a noise


def state_scales(survey: Survey) -> tuple[dict[str, float], tuple[str, ...]]:
    """By state; and the states that stay so far from 0 that their value is no scale."""
    sizes, names = np.abs(survey.problem.typical_start), survey.problem.model.stepped_states
    ranges = 0 * sizes
    if not survey.failure:
        overall, ranges = survey.sizes(), survey.displaced_ranges()
        sizes = np.minimum(np.maximum(survey.sizes(_EARLY_TIMES), overall / _MOST_GROWTH), overall)
    # A state that rests at 0 shows no scale, and a threshold of 0 would stall it on a bound.
    rounded = [float(f"{size:.2g}") or 1.0 for size in np.where(ranges, ranges, sizes)]
    return dict(zip(names, rounded, strict=False)), tuple(compress(names, ranges))


def sizes_before_growth(survey: Survey, scales: dict[str, float]) -> dict[str, float]:
    """Of the states that grow by decades from far below their scales: the least size before that.

    The step rule ignores a state down there, though its fate may be set there.
    """
    if survey.failure:
        return {}
    values = abs(survey.values)
    sizes = np.fmax((values / values.sum(axis=2, keepdims=True) * values).sum(axis=2), 0)
    later = np.maximum.accumulate(sizes[::-1])[::-1]
    least = sizes.min(axis=0, where=(sizes > 0) & (later > _MOST_GROWTH * sizes), initial=np.inf)
    pairs = zip(scales.items(), least.tolist(), strict=False)
    return {
        name: float(f"{size:.2g}") for (name, scale), size in pairs if size < _FAR_BELOW * scale
    }


def longest_step(survey: Survey) -> float:
    """Beyond it a step is too long, though no tolerance would shorten it."""
    if survey.failure:
        return math.inf
    if survey.settings.bursts:
        return float(f"{survey.problem.fast_modes.longest:.3g}")
    return float(f"{1 / rate:.3g}") if (rate := _noise_rate(survey)) else math.inf


def has_unresolved_peak(survey: Survey) -> bool:
    """Whether a coefficient has one that paths cross faster than any step follows."""
    problem = survey.problem
    if (
        survey.failure
        or not problem.horizon
        or (problem.peak_zones is None and not problem.model.tables)
    ):
        return False
    from ...formulas.thin_peaks import shortest_crossing  # most models do without

    return shortest_crossing(problem, survey.values) < THINNEST_FEATURE * problem.horizon


def _noise_rate(survey: Survey) -> float:
    """Near a zero of the noise Δ* allows any step, though errors there grow back at this rate.

    It does so too where a coefficient is small for now, and a logarithm's noise can revive it.
    """
    model, times = survey.problem.model, survey.problem.times.tolist()
    counted = ~np.array(model.multiplicative) & model.smooth
    counted[list(model.felt_log_states)] |= survey.settings.stepper.logarithmic
    if not counted.any():
        return 0.0
    kernel, ranges = model.kernel(survey.settings), survey.displaced_ranges()
    positions = {name: i for i, name in enumerate(model.states)}
    owners = np.array([positions[name] for name in model.sigma_owners], dtype=int)
    lengths = _SHIFT * np.where(ranges, ranges, survey.sizes())
    # Unequal shifts, so that a noise that depends on a difference of states feels them.
    # A state without noise is left alone: it may rest exactly on a switch, as a regime does.
    shifts = lengths * np.cos(np.arange(len(lengths))) * np.isin(np.arange(len(lengths)), owners)
    points = survey.values.diagonal(axis1=0, axis2=2).T  # each time has a path of its own
    there, here = (
        np.array([kernel.probe(*point)[3] for point in zip(times, at.tolist(), strict=True)])
        for at in (points + shifts, points)
    )
    slopes = (there - here) / lengths[owners]
    by_state = np.zeros((len(lengths), len(times)))
    np.add.at(by_state, owners, np.where(np.isfinite(slopes), slopes, 0).T ** 2)
    return float(np.sort((counted * by_state.T).max(axis=1))[len(times) // 2])
