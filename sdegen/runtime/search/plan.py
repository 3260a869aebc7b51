"""Decides the search's next move: more paths, a finer level, or none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.description import Array
from ..records.answer import Statistics
from ..records.call import Goal
from ..sampling.ensemble import Ensemble, serving_earlier_times
from ..sampling.statistics import half_width, out_of_reach, sample_size
from .bias import Bias

# Of the finest level's paths, for each of the last levels. The costly last but one is only a check.
PATH_SHARES = (1.0, 1.0, 1.0, 0.5, 1.0)
_MOST_GROWTH = 4.0  # of the paths between two looks at the bias
_LEAST_GROWTH = 1.1


class Plan(NamedTuple):
    """The sizes are those of the finest level, by time."""

    met: bool
    paths: Array | None = None  # None ends the search
    forecast: Array | None = None  # of the final size
    refine: bool = False
    excess: float = 0.0  # the largest evident bias, over its tolerance


def next_move(levels: Sequence[Ensemble], statistics: Statistics, bias: Bias, goal: Goal) -> Plan:
    """The cheaper way to the tolerance. `statistics` are those of the last level."""
    finest, paths, tolerance = levels[-1], statistics.paths, goal.tolerance(statistics.mean)
    met = sample_size(statistics, tolerance - bias.size, goal.confidence) <= paths
    met &= half_width(statistics, goal.confidence) + bias.size <= tolerance
    met &= paths >= goal.min_paths
    hopeless = out_of_reach(statistics, goal) | ~np.isfinite(statistics.mean)
    if (met | hopeless).all():
        return Plan(bool(met.all()))

    # As shares of the tolerance: what more paths would shrink, and what shorter steps would.
    noise = np.sqrt(sample_size(statistics, tolerance, goal.confidence) / paths)
    noise += np.nan_to_num((bias.size - bias.evident) / tolerance)
    excess = np.where(hopeless, 0, np.nan_to_num(bias.evident / tolerance))

    def size(excess: Array, wanted: Array, least: Array | float) -> Array:
        needed = np.fmax(paths * (noise / np.maximum(1 - excess, 0)) ** 2, least)
        return serving_earlier_times(np.where(wanted, needed, 0).max(axis=1))

    staying = size(excess, ~(met | hopeless), np.maximum(paths * _LEAST_GROWTH, goal.min_paths))
    refining = size(excess / bias.ratio, ~hopeless, goal.min_paths)
    grown = finest.next_size(staying, goal, min(goal.growth, _MOST_GROWTH))
    stuck = (grown == finest.paths).all()
    worst = float(np.where(met, 0, excess).max())
    if worst >= 1 or (worst > 0 and (stuck or _refining_pays(levels, staying, refining))):
        start = np.minimum(finest.paths, np.ceil(np.maximum(refining, goal.min_paths)))
        return Plan(False, start.astype(np.int64), start, refine=True, excess=worst)
    return Plan(False, None if stuck else grown, staying)


def _refining_pays(levels: Sequence[Ensemble], staying: Array, refining: Array) -> bool:
    """Whether a finer level, with its smaller sample, takes fewer steps from here on."""

    def cost(paths: Array, done: list[Array], steps: list[Array]) -> float:
        rows = zip(PATH_SHARES[::-1], done[::-1], steps[::-1], strict=False)
        left = [np.maximum(w * paths - n, 0) * np.diff(own, prepend=0) for w, n, own in rows]
        return float(np.sum(left))

    done, steps = [level.paths for level in levels], [level.steps for level in levels]
    finer = steps[-1] * steps[-1][-1] / steps[-2][-1]
    return cost(refining, [*done, 0 * done[0]], [*steps, finer]) < cost(staying, done, steps)
