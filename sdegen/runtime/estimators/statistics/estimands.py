"""Gives each sample of a search its `Statistics` by observable, where those are no plain means.

An observable is its formula at the answer's means and quantiles. Errors follow from its slopes
there, so that the search can weigh and plan as it does for a mean.
"""

from collections.abc import Mapping

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import SOBOL_SCRAMBLINGS
from ...execution.runner import Runner
from ...paths.ensemble import Ensemble
from ...paths.randomness import reached_means
from ...paths.samples import Samples
from ...records.answer import ENOUGH_CONTRIBUTORS, Statistics
from .anchors import grow_anchored
from .quantities import Quantity, read_features, read_quantiles

_REACH = 2.0  # standard errors, over which a slope is taken
_LEAST_REACH = 1e-7  # of the value


class StatisticSamples(Samples):
    """Of a problem in which some observable is no plain mean."""

    def grow(
        self, plans: Mapping[Ensemble, Array], runner: Runner, anchors: Mapping[str, Array]
    ) -> None:
        """The paths run again whenever an anchor moves."""
        grow_anchored(self, plans, runner, anchors)

    def statistics(self) -> Mapping[Ensemble, Statistics]:
        """In the same form as for plain means."""
        return _statistics_of(self)


def _statistics_of(samples: Samples) -> dict[Ensemble, Statistics]:
    problem, plan = samples.problem, samples.problem.model.plan
    quantities, windows = read_features(samples), {}
    for name, (quantity, window) in read_quantiles(samples).items():
        quantities[name], windows[name] = quantity, window
    paths = np.array([sample.paths for sample in samples.every], dtype=float)
    shape = (*paths.shape, len(problem.model.observables))
    mean, stderr, deviation, level_deviation, effective, least = np.zeros((6, *shape))
    undefined, undecided, infinite = np.zeros((3, *shape[1:]), dtype=bool)
    effective[:] = np.nan
    for row in problem.chosen:
        names = [name for name in plan.inputs_of([plan.rows[row].formula]) if name in quantities]
        whole = _combined(row, {name: quantities[name] for name in names}, samples)
        gates = [quantities[name].levels[0] for name in plan.rows[row].gates]
        defined = np.isfinite(whole.levels[0]) & np.all([share > 0 for share in gates], axis=0)
        whole = Quantity(*[np.where(defined.reshape(-1, *[1] * (a.ndim - 2)), a, 0) for a in whole])
        mean[..., row] = _shares(whole.levels, samples)
        stderr[..., row] = np.hypot.reduce(whole.groups, -1)
        deviation[..., row], level_deviation[..., row] = whole.deviation, whole.level_deviation
        least[..., row], undefined[:, row] = whole.least_event, ~defined
        behind = [plan.features[name].witness or name for name in names if name in plan.features]
        effective[..., row] = _contributors(
            whole, [*map(quantities.__getitem__, behind)], gates, paths
        )
        for window in (windows[name] for name in names if name in windows):
            undecided[:, row] |= window.undecided
            infinite[:, row] |= window.infinite & ~defined
    if least.any():
        least *= reached_means(problem)
    counts = np.broadcast_to(paths[..., None], shape)
    independent, found = np.minimum(counts, SOBOL_SCRAMBLINGS), {}
    for k, sample in enumerate(samples.every):
        spread = np.hstack([deviation[k], level_deviation[k]][: 1 + sample.recipe.coupled])
        shown = counts[k], independent[k], mean[k], stderr[k], spread, effective[k], least[k]
        found[sample] = Statistics(*shown, undefined, undecided, infinite)
    return found


def _combined(row: int, parts: Mapping[str, Quantity], samples: Samples) -> Quantity:
    """The observable, from the quantities in its formula."""
    problem, plan = samples.problem, samples.problem.model.plan

    def formula(values: Mapping[str, Array], shape: tuple[int, ...]) -> Array:
        inputs = {**samples.base.anchors, **values}
        (value,) = plan.compute([plan.rows[row].formula], problem.parameters, problem.times, inputs)
        return np.broadcast_to(value, shape)

    shape = len(samples.every), len(problem.times)
    levels = formula({name: part.levels for name, part in parts.items()}, shape)
    centre = {name: part.levels[0] for name, part in parts.items()}
    total, linear = Quantity(levels, np.zeros((*shape, 1)), *np.zeros((4, *shape))), levels[0]
    for name, part in parts.items():
        noise = np.hypot.reduce(part.groups[samples.in_answer], axis=(0, 2))
        reach = np.fmax(_REACH * noise, _LEAST_REACH * abs(part.levels).max(axis=0))
        reach = np.where(reach > 0, reach, 1 / samples.base.paths)
        sides = centre[name] + np.array([-reach, reach])
        moved = formula(centre | {name: sides}, sides.shape)
        slope = _slope(*((moved - levels[0]) / (sides - centre[name])))
        linear = linear + slope * (part.levels - centre[name])
        sizes = [
            before + abs(slope) * size for before, size in zip(total[2:], part[2:], strict=True)
        ]
        total = Quantity(levels, total.groups + slope[:, None] * part.groups, *sizes)
    # A coarse level may have no value, as when none of its paths meets a condition.
    levels = np.where(np.isfinite(levels), levels, linear)
    return total._replace(levels=np.where(np.isfinite(levels), levels, levels[0]))


def _slope(below: Array, above: Array) -> Array:
    """The mean of two secants, or the steeper if the formula bends or ends within their reach."""
    below, above = (np.where(np.isfinite(secant), secant, 0) for secant in (below, above))
    steeper, mean = np.where(abs(below) > abs(above), below, above), (below + above) / 2
    return np.where(abs(steeper) > 1.5 * abs(mean), steeper, mean)


def _shares(levels: Array, samples: Samples) -> Array:
    """By sample: a single level's value, or a difference's. Those of the answer add up to it."""
    chain = np.array([levels[0], *levels[samples.singles :]])
    differences = (chain[:-1] - chain[1:])[::-1]
    return np.array([chain[len(samples.links)], *levels[1 : samples.singles], *differences])


def _contributors(
    whole: Quantity, behind: list[Quantity], gates: list[Array], paths: Array
) -> Array:
    """The paths that make up the variance. Where there is none, NaN casts doubt on that."""
    # A derivative may well be the same on all paths, though the values `behind` it differ.
    explained = np.any([part.level_deviation > 0 for part in behind], axis=0) if behind else True
    count = paths * np.where(whole.deviation > 0, (whole.deviation / whole.event) ** 2, 1)
    if gates:
        count = np.minimum(count, paths * np.min(gates, axis=0))
        explained &= count >= ENOUGH_CONTRIBUTORS
    return np.where((whole.deviation > 0) | explained, count, np.nan)
