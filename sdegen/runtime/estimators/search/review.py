"""Asks what an answer's error bar cannot: whether its sample can vouch for itself.

An ordinary answer passes on its moments alone. Only a doubtful one has some paths run again.
"""

import contextlib

import numpy as np

from ....common.description import Array
from ...execution.runner import Runner
from ...paths.randomness import random_means
from ...paths.statistics import critical_values, event_size, unseen
from ...records.answer import Answer
from ...records.failure import PathFailed
from ...records.findings import Clipping, Findings
from ...records.problem import Problem

# Paths that make up a variance. With no variance, their number hardly grows with the sample.
_FEW, _SUSPICIOUS = 10, 80
_NOTICED = 0.25  # of the tolerance
_NEGLIGIBLE = 0.01
_MAY_LACK_MEAN = 0.7  # a Pareto shape, allowing for the scatter of its fit
_SHARE_OF_WORK = 0.1


def review(answer: Answer, problem: Problem, runner: Runner) -> Findings:
    """The error to report, and the grounds for any caution."""
    model = problem.model
    statistics, findings = answer.statistics, Findings(answer.error)
    # No time has more paths than the first, so this clears most answers at a glance.
    enough = statistics.effective_paths >= min(_SUSPICIOUS, statistics.paths.item(0) / 20)
    cleared = np.count_nonzero(enough) == enough.size
    if (cleared and not model.crossing_states) or not np.isfinite(statistics.mean).all():
        return findings
    if not cleared:
        doubtful = ~(statistics.effective_paths >= np.minimum(_SUSPICIOUS, statistics.paths / 20))
        doubtful &= random_means(problem, statistics) & (statistics.paths > 1)
        doubtful &= np.equal(model.value_range, 0)  # else the error bar allows for any event
        if problem.endless:
            from .stopped import fixed_by_stop

            doubtful &= ~fixed_by_stop(problem)
        if np.count_nonzero(doubtful):
            findings = _review_tails(answer, doubtful, problem, runner)
    if model.crossing_states:
        findings = findings._replace(clipping=_review_clipping(answer, problem, runner))
    return findings


def _allowed(answer: Answer) -> Array:
    """A doubt below the error itself is no news, where the tolerance is missed or not binding."""
    return np.fmax(answer.tolerance, answer.error)


def _review_tails(answer: Answer, doubtful: Array, problem: Problem, runner: Runner) -> Findings:
    from ...paths.tails import examine_tails, heavy_shapes
    from ...paths.values import Revisit

    statistics, error, allowed = answer.statistics, answer.error, _allowed(answer)
    revisit, flat = Revisit(problem, answer.base, runner), statistics.deviation == 0
    few = doubtful & (flat | (statistics.effective_paths < _FEW))
    beyond, wild = examine_tails(revisit, answer.base_paths, doubtful, few)
    shapes = heavy_shapes(revisit, answer.base_paths, wild & ~flat)
    shapes[(shapes < _MAY_LACK_MEAN) & (error < _NEGLIGIBLE * allowed)] = 0

    bias = np.fmax(answer.bias, 0)
    lumps = critical_values(statistics, answer.goal.confidence) * unseen(
        event_size(statistics), statistics.paths
    )
    wide = np.maximum(error, np.maximum(beyond, lumps) + bias)
    vouched = few & (wide <= allowed)
    vouched |= flat & _has_died_out(statistics.mean, wide, vouched, allowed, flat)
    rare = few & ~vouched & ~answer.eventless
    error = np.where(vouched & np.isfinite(wide), wide, error)
    error = np.where(answer.eventless & (error < beyond), beyond, error)
    return Findings(error, rare, shapes)


def _has_died_out(mean: Array, error: Array, vouched: Array, allowed: Array, flat: Array) -> Array:
    """Where, when the paths last differed, the mean was already as good as what they now agree on.

    States that have underflowed show no way outwards, so that time must speak for the later ones.
    """
    last = np.maximum.accumulate(np.where(flat, 0, np.arange(len(flat))[:, None]), axis=0)
    then_mean, then_error, then_vouched = (
        np.take_along_axis(own, last, axis=0) for own in (mean, error, vouched & ~flat)
    )
    return then_vouched & (abs(then_mean - mean) + then_error <= allowed)


def _review_clipping(answer: Answer, problem: Problem, runner: Runner) -> tuple[Clipping, ...]:
    from ...paths.clipping import find_clipping
    from ...paths.values import Revisit

    affordable = _SHARE_OF_WORK * runner.total_steps / max(answer.steps[-1], 1)
    # These paths are none of the answer's, so one that fails does not undo it.
    with contextlib.suppress(PathFailed):
        revisit = Revisit(problem, answer.finest(), runner)
        return tuple(find_clipping(revisit, _NOTICED * _allowed(answer), affordable))
    return ()
