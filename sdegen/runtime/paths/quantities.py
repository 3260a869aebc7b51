"""What several samples show of the means and quantiles that statistics are made of."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import MOMENTS_SIZE, PATH_STEPS, SOBOL_SCRAMBLINGS
from ...common.statistics import ENDLESS
from ..records.model import Model
from ..records.problem import Problem
from .ensemble import Ensemble
from .histograms import Crossing, Supports, distribution_of, groups_up_to
from .statistics import event_size, summarise, unseen
from .student import critical_value

_ROUNDING = 1e-15  # of the terms of a sum
_VAST = 1e100  # a span that no tolerance allows, and whose square is finite
_TIE_STEPS = 1e9  # that are spent on deciding between two atoms


class Samples(NamedTuple):
    """Those of a search. Any array by sample follows the order of `every`."""

    base: Ensemble
    links: Sequence[Ensemble] = ()  # the differences that lead from it to the answer, rising
    earlier: Sequence[Ensemble] = ()  # those that lead up to its own level
    others: Sequence[Ensemble] = ()  # single levels

    @property
    def answer(self) -> list[Ensemble]:
        """Those that add up to it."""
        return [self.base, *self.links]

    @property
    def every(self) -> list[Ensemble]:
        """With the differences last, from the coarsest."""
        return [self.base, *self.others, *self.earlier, *self.links]

    @property
    def singles(self) -> int:
        """How many are no differences."""
        return 1 + len(self.others)

    @property
    def in_answer(self) -> list[int]:
        """Their places in `every`."""
        return [0, *range(len(self.every) - len(self.links), len(self.every))]

    def levels(self, values: Sequence[Array]) -> Array:
        """The answer, the other single levels, then the answer less each difference in turn."""
        parts = np.array([values[k] for k in self.in_answer])
        total = parts.sum(axis=0)
        total = np.where(abs(total) > _ROUNDING * abs(parts).sum(axis=0), total, 0)
        back = total - np.cumsum([0 * total, *values[: self.singles - 1 : -1]], axis=0)[1:]
        return np.array([total, *values[1 : self.singles], *back])


class Quantity(NamedTuple):
    """One mean or quantile, linearised. Each array is by sample, then by time."""

    levels: Array  # as `Samples.levels` gives them
    groups: Array  # then by group: parts of the error, whose squares add up to its variance
    deviation: Array  # of one path
    level_deviation: Array  # the same, but of a difference's finer level
    event: Array  # the size of the deviations that make up the variance
    least_event: Array


class Window(NamedTuple):
    """By time: where a quantile lies, at the confidence asked for."""

    low: Crossing
    middle: Crossing
    high: Crossing
    span: Array  # from its value to the farther end
    undecided: Array
    infinite: Array  # even at its low end


def _error_parts(sums: Array, paths: Array) -> Array:
    groups = np.minimum(paths, SOBOL_SCRAMBLINGS)
    return sums * (np.sqrt(groups / (groups - 1)) / paths)[..., None]


def read_features(samples: Samples, problem: Problem) -> dict[str, Quantity]:
    """The mean of each feature."""
    names = problem.model.plan.needs_of(problem.chosen).features
    if not names:
        return {}
    records = [own.records() for own in samples.every]
    own, level = (
        summarise(np.concatenate([record[:, part] for record in records]))
        for part in (slice(0, len(names)), slice(-len(names), None))
    )

    def by_feature(values: Array) -> Array:
        return np.moveaxis(values.reshape(len(records), -1, *values.shape[1:]), 2, 0)

    sums = np.concatenate([record[:, : len(names), MOMENTS_SIZE:] for record in records])
    parts = _error_parts(sums, own.paths), own.deviation, level.deviation, event_size(own)
    events = dict(zip(names, by_feature(event_size(level)), strict=True))
    rows = zip(names, by_feature(own.mean), *map(by_feature, parts), strict=True)
    return {
        name: Quantity(
            samples.levels([*mean]), a, b, c, d, _least_event(problem.model, name, samples, events)
        )
        for name, mean, a, b, c, d in rows
    }


def _least_event(model: Model, name: str, samples: Samples, events: dict[str, Array]) -> Array:
    feature = model.plan.features[name]
    used = model.plan.inputs_of([feature.formula])
    if model.plan.nodes[feature.formula][0] != "state":
        return np.zeros(events[name].shape)
    sizes = np.full(events[name].shape, model.plan.sources[used[0]].value_range)
    if feature.witness is None:
        return sizes
    shares = [dict(own.recipe.runs[0].stencils)[used[0]].event_share for own in samples.every]
    return np.array(shares)[:, None] * np.maximum(sizes, events[feature.witness])


def read_quantiles(
    samples: Samples, problem: Problem, confidence: float
) -> dict[str, tuple[Quantity, Window]]:
    """Each quantile. Its error is that of the distribution function, carried back through it."""
    levels = problem.model.plan.quantile_levels(problem.chosen, problem.parameters)
    cells = [own.cells() for own in samples.every] if levels else []
    return {
        name: _read_quantile([own[j] for own in cells], samples, level, confidence)
        for j, (name, level) in enumerate(levels.items())
    }


def _read_quantile(
    histograms: list[Array], samples: Samples, level: float, confidence: float
) -> tuple[Quantity, Window]:
    paths, counted = np.array([own.paths for own in samples.every]), samples.in_answer
    shares = [*map(distribution_of, histograms, paths)]
    total, *others = samples.levels(shares)
    supports = Supports([histograms[k] for k in counted])
    middle, times = supports.crossing(total, level), np.arange(len(total))
    # An atom's two ends are known unequally well, and the nearer one decides.
    nearer = level - total[times, middle.cell - 1] < total[times, middle.cell] - level
    edge = middle.cell - nearer
    groups = _error_parts(np.array([groups_up_to(own, edge) for own in histograms]), paths)
    stderr = np.hypot.reduce(groups, axis=-1)
    level_deviation = np.full(paths.shape, np.sqrt(level * (1 - level)))
    deviation = np.maximum(
        stderr * np.sqrt(paths),
        level_deviation * (np.arange(len(paths)) < samples.singles)[:, None],
    )
    noise = np.hypot.reduce(np.hypot(stderr, unseen(np.ones(1), paths))[counted], axis=0)
    reach = critical_value(confidence, min(paths[counted].min(), SOBOL_SCRAMBLINGS)) * noise
    reach = np.fmin(reach, 1)
    low = supports.crossing(total, level - reach)
    high = supports.crossing(total, level + reach, last=True)
    value = np.where(middle.value < ENDLESS / 2, middle.value, low.value)
    span = np.maximum(high.value - value, value - low.value)
    # Too few paths lie beyond it to show how far out it may be.
    extent = supports.crossing(total, 1.0).largest - supports.crossing(total, 0.0).least
    span = np.minimum(np.where(reach < min(level, 1 - level), span, extent), _VAST)

    everywhere = Supports(histograms)
    levels = np.array([value, *[everywhere.crossing(own, level).value for own in others]])
    if len(paths) > samples.singles:  # an atom may hold so far, and yet give way at the next level
        onward = 2 * value - everywhere.crossing(total + shares[-1], level, last=True).value
        last = levels[samples.singles]
        last[:] = np.where(last == value, onward, last)
    levels = np.where(abs(levels) < ENDLESS / 4, levels, np.nan)
    between = total[times, high.cell - 1] - total[times, low.cell]
    spent = samples.base.paths * (samples.base.work + PATH_STEPS) > _TIE_STEPS
    undecided = (low.cell < high.cell) & (abs(between) < 0.5 / paths[0]) & spent
    slope = span / reach * np.ones(paths.shape)
    deviations = slope * deviation, slope * level_deviation
    return (
        Quantity(levels, -slope[..., None] * groups, *deviations, slope * (deviation > 0), slope),
        Window(low, middle._replace(value=value), high, span, undecided, low.value > ENDLESS / 2),
    )
