"""Gives each sample of a search its `Statistics` by observable, where those are no plain means.

An observable is its formula at the answer's means and quantiles. Errors follow from its slopes
there, so that the search can weigh and plan as it does for a mean.
"""

from collections.abc import Mapping

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import SOBOL_SCRAMBLINGS
from ..records.answer import ENOUGH_CONTRIBUTORS, Statistics
from ..records.model import Model
from ..records.problem import Problem
from .ensemble import Ensemble
from .quantities import Quantity, Samples, read_features, read_quantiles
from .randomness import reached_means

_REACH = 2.0  # standard errors, over which a slope is taken
_LEAST_REACH = 1e-7  # of the value


def statistics_of(
    samples: Samples, problem: Problem, confidence: float
) -> dict[Ensemble, Statistics]:
    """A difference's columns are followed by its finer level's, as for plain means."""
    model = problem.model
    quantities, windows = read_features(samples, problem), {}
    for name, (own, window) in read_quantiles(samples, problem, confidence).items():
        quantities[name], windows[name] = own, window
    paths = np.array([own.paths for own in samples.every], dtype=float)
    shape = (*paths.shape, len(model.observables))
    mean, stderr, deviation, level_deviation, effective, least = np.zeros((6, *shape))
    undefined, undecided, infinite = np.zeros((3, *shape[1:]), dtype=bool)
    effective[:] = np.nan
    for row in problem.chosen:
        names = [
            name
            for name in model.plan.inputs_of([model.plan.rows[row].formula])
            if name in quantities
        ]
        own = _combined(row, {name: quantities[name] for name in names}, samples, problem)
        gates = [quantities[name].levels[0] for name in model.plan.rows[row].gates]
        defined = np.isfinite(own.levels[0]) & np.all([share > 0 for share in gates], axis=0)
        own = Quantity(*[np.where(defined.reshape(-1, *[1] * (a.ndim - 2)), a, 0) for a in own])
        mean[..., row], stderr[..., row] = (
            _shares(own.levels, samples),
            np.hypot.reduce(own.groups, -1),
        )
        deviation[..., row], level_deviation[..., row] = own.deviation, own.level_deviation
        least[..., row], undefined[:, row] = own.least_event, ~defined
        effective[..., row] = _contributors(model, own, names, gates, quantities, paths)
        for window in (windows[name] for name in names if name in windows):
            undecided[:, row] |= window.undecided
            infinite[:, row] |= window.infinite & ~defined
    if least.any():
        least *= reached_means(problem)
    counts = np.broadcast_to(paths[..., None], shape)
    fields = (
        counts,
        np.minimum(counts, SOBOL_SCRAMBLINGS),
        mean,
        stderr,
        deviation,
        effective,
        least,
    )
    found = {}
    for k, sample in enumerate(samples.every):
        found[sample] = Statistics._make(
            [*[field[k] for field in fields], undefined, undecided, infinite]
        )
        if k >= samples.singles:
            both = np.concatenate([deviation[k], level_deviation[k]], axis=1)
            found[sample] = found[sample]._replace(deviation=both)
    return found


def _combined(
    row: int, parts: Mapping[str, Quantity], samples: Samples, problem: Problem
) -> Quantity:
    """The observable, from the quantities in its formula."""

    def formula(values: Mapping[str, Array], shape: tuple[int, ...]) -> Array:
        inputs = {**samples.base.anchors, **values}
        own = problem.model.plan.compute(
            [problem.model.plan.rows[row].formula], problem.parameters, problem.times, inputs
        )[0]
        return np.broadcast_to(own, shape)

    shape = len(samples.every), len(problem.times)
    levels = formula({name: own.levels for name, own in parts.items()}, shape)
    centre = {name: own.levels[0] for name, own in parts.items()}
    total, linear = Quantity(levels, np.zeros((*shape, 1)), *np.zeros((4, *shape))), levels[0]
    for name, own in parts.items():
        noise = np.hypot.reduce(own.groups[samples.in_answer], axis=(0, 2))
        reach = np.fmax(_REACH * noise, _LEAST_REACH * abs(own.levels).max(axis=0))
        reach = np.where(reach > 0, reach, 1 / samples.base.paths)
        sides = centre[name] + np.array([-reach, reach])
        moved = formula(centre | {name: sides}, sides.shape)
        slope = _slope(*((moved - levels[0]) / (sides - centre[name])))
        linear = linear + slope * (own.levels - centre[name])
        sizes = [
            before + abs(slope) * size for before, size in zip(total[2:], own[2:], strict=True)
        ]
        total = Quantity(levels, total.groups + slope[:, None] * own.groups, *sizes)
    # A coarse level may have no value, as when none of its paths meets a condition.
    levels = np.where(np.isfinite(levels), levels, linear)
    return total._replace(levels=np.where(np.isfinite(levels), levels, levels[0]))


def _slope(below: Array, above: Array) -> Array:
    """The mean of two secants, or the steeper if the formula bends or ends within their reach."""
    below, above = (np.where(np.isfinite(own), own, 0) for own in (below, above))
    steeper, mean = np.where(abs(below) > abs(above), below, above), (below + above) / 2
    return np.where(abs(steeper) > 1.5 * abs(mean), steeper, mean)


def _shares(levels: Array, samples: Samples) -> Array:
    """By sample: a single level's value, or a difference's. Those of the answer add up to it."""
    chain = np.array([levels[0], *levels[samples.singles :]])
    differences = (chain[:-1] - chain[1:])[::-1]
    return np.array([chain[len(samples.links)], *levels[1 : samples.singles], *differences])


def _contributors(
    model: Model,
    own: Quantity,
    names: list[str],
    gates: list[Array],
    quantities: Mapping[str, Quantity],
    paths: Array,
) -> Array:
    """The paths that make up the variance. Where there is none, NaN casts doubt on that."""
    features = [name for name in names if name in model.plan.features]
    behind = [
        quantities[model.plan.features[name].witness or name].level_deviation for name in features
    ]
    # A derivative may well be the same on all paths, though they differ.
    explained = np.any(np.array(behind) > 0, axis=0) if behind else True
    count = paths * np.where(own.deviation > 0, (own.deviation / own.event) ** 2, 1)
    if gates:
        count = np.minimum(count, paths * np.min(gates, axis=0))
        explained &= count >= ENOUGH_CONTRIBUTORS
    return np.where((own.deviation > 0) | explained, count, np.nan)
