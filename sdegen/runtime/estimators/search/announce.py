"""Tells the progress report what a search has left to run, in paths and in work."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ....common.description import Array
from ...execution.progress import Progress, work_of
from ...paths.ensemble import Ensemble, serving_earlier_times
from ...records.call import Goal


def announce(progress: Progress, sizes: Mapping[Ensemble, Array], goal: Goal) -> None:
    """Each sample is to reach its paths by time."""
    # The other samples wait for a new one's first paths, and are not forecast meanwhile.
    final = goal.paths is not None or all(sample.paths[-1] for sample in sizes)
    most_paths = goal.max_paths if goal.paths is None else math.inf
    sizes = {
        sample: serving_earlier_times(np.fmin(size, most_paths)) for sample, size in sizes.items()
    }

    def work_left() -> float:
        return sum(
            float(_paths_left(sample, size) @ work_of(1, _steps_of_a_path(sample, sizes)))
            for sample, size in sizes.items()
        )

    paths = sum(float(_paths_left(sample, size).sum()) for sample, size in sizes.items())
    progress.expect(min(paths, most_paths), work_left, final)


def _paths_left(sample: Ensemble, size: Array) -> Array:
    """By the time at which they end."""
    later = np.append(np.maximum(size, sample.paths)[1:], 0)
    return np.maximum(size - np.maximum(sample.paths, later), 0)


def _steps_of_a_path(sample: Ensemble, others: Iterable[Ensemble]) -> Array:
    """By time. One that has yet to run is taken to need as many for each node as the dearest."""
    if sample.paths[-1]:
        return sample.work
    nodes, ran = _nodes(sample), [other for other in others if other.paths[-1]]
    if not ran:
        return np.full(len(sample.paths), nodes)
    dearest = max(ran, key=lambda other: other.work[-1])
    return dearest.work * (nodes / _nodes(dearest) if nodes and _nodes(dearest) else 1)


def _nodes(sample: Ensemble) -> float:
    """That a path passes in all its runs, or 0 with no skeleton."""
    recipe = sample.recipe
    if recipe.skeleton is None:
        return 0.0
    passes = sum(len(run.passes) / run.stride for run in recipe.runs)
    return sum(recipe.skeleton.grid.intervals) * passes
