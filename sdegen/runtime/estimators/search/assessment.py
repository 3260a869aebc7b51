"""Judges one design's estimate against the goal."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ....common.description import Array
from ...paths.randomness import eventless
from ...paths.statistics import CLEAR, half_width
from ...records.answer import Estimate
from ...records.call import Goal
from ...records.options import Options
from ...records.problem import Problem
from .evidence import Evidence, weigh
from .other_bias import other_bias, room_beside
from .outlook import MOST_BIAS, hopeless_paths
from .sample_size import out_of_reach
from .terms import Design, Kind, Reading, Term, coarsest_level, sum_of
from .tolerance import root_mean_square, settled

_NOISIER = 10  # times the finest level, which chance and a rare path do not explain
_LONG_EFFORT = 10  # by which a finer base would have replaced a noisy one. The tail is then heavy.
_STAGE = 16  # by which one plan divides the error. The work until the last is a small share.
# Long paths part on any steps, and whole counts on any leaps, which shows nothing of those.
_FINE_ENOUGH, _OF_PARTING_PATHS = 3, 2


class Assessment(NamedTuple):
    """Its arrays are by time and observable."""

    design: Design
    readings: Mapping[Term, Reading]
    estimate: Estimate
    evidence: Evidence
    goal: Goal  # with the defaults settled
    tolerance: Array
    room: Array  # the part of it that is left for the steps and the sampling
    error: Array
    counted: Array  # false where no paths would help
    met: Array  # the error is within the tolerance
    unmet: Array  # it is not, and could be
    hopeless: Array  # the paths that it would need, where that is too many; else 0
    fine_enough: int  # the level that is believed even though its paths do not converge

    @property
    def must_refine(self) -> bool:
        """Whether this finest level will not do, with any number of paths."""
        evidence = self.evidence
        # Coarse levels whose paths do not converge prove nothing, however their means agree.
        if self.design.finest < self.fine_enough and not evidence.asymptotic[self.counted].all():
            return True
        bias = evidence.expected if self.unmet.any() else evidence.bias.evident
        return self.largest_share(bias) > MOST_BIAS

    def largest_share(self, bias: Array) -> float:
        """Of its tolerance."""
        return float(np.fmax(bias / self.tolerance, 0).max(where=self.counted, initial=0))

    def next_stage(self) -> "Assessment":
        """With the tolerance to plan for. A far one would leave a poor answer meanwhile."""
        last = self.readings[Term(self.design.finest, Kind.DIFFERENCE)]
        usual = CLEAR * last.level_deviation / np.sqrt(self.estimate.statistics.paths)
        sampling_error = np.fmin(self.error - self.evidence.bias.size, usual)
        return self._replace(tolerance=np.fmax(self.room, sampling_error / _STAGE))

    def hardest(self, count: int) -> "Assessment":
        """With only this many observables at each time: those farthest from their tolerance."""
        if self.error.shape[1] <= count:
            return self
        strain = np.where(self.counted, np.fmax(self.error / self.tolerance, 0), -1)
        return _columns(self, np.argsort(-strain, axis=1, kind="stable")[:, :count])


def assess(
    readings: Mapping[Term, Reading],
    design: Design,
    problem: Problem,
    options: Options,
    goal: Goal,
    orders: Callable[[Array], Array],
    effort: float,
) -> Assessment:
    """What the samples show under this design. `orders` gives the highest, for a tolerance."""
    estimate = sum_of(design.terms, readings)
    if np.count_nonzero(goal.defaults):
        goal = settled(goal, problem, estimate.statistics, _least_size(readings, design, estimate))
    mean = estimate.statistics.mean
    tolerance = goal.tolerance(mean)
    evidence = weigh(problem, readings, design, options, orders(tolerance))
    if problem.times[0] == problem.t0 and not problem.increments:
        for bias in evidence.bias.size, evidence.bias.evident, evidence.expected:
            bias[0] = 0
    if options["scheme"] == "exact":
        for bias in evidence.bias.size, evidence.bias.evident, evidence.expected:
            bias[~readings[design.terms[0]].differenced] = 0
    error = half_width(estimate, goal.confidence) + evidence.bias.size
    other = other_bias(problem, estimate.statistics)
    room, error = room_beside(other, error, tolerance), error + other
    within = error <= tolerance
    # The noise of a coarse level may be all step error, which a finer base would remove.
    base, last = readings[design.terms[0]], readings[Term(design.finest, Kind.DIFFERENCE)]
    noisy = base.statistics.deviation > _NOISIER * last.level_deviation
    noisy &= design.base < design.finest
    counted = np.isfinite(mean) & (within | noisy | ~out_of_reach(estimate, goal))
    counted &= ~eventless(problem, estimate.statistics, lambda: goal)
    hopeless = np.zeros(mean.shape)
    fine_enough = (
        _OF_PARTING_PATHS if problem.averaging or options["scheme"] == "leap" else _FINE_ENOUGH
    )
    if effort > 1:
        real = ~noisy & (evidence.asymptotic | (design.finest >= fine_enough))
        real |= effort > _LONG_EFFORT
        left = room_beside(other, error - other, tolerance, least=0)
        hopeless = np.where(real & ~within, hopeless_paths(base.estimate, left, goal), 0)
        counted &= hopeless == 0
    met, unmet = counted & within, counted & ~within
    judged = tolerance, room, error, counted, met, unmet, hopeless, fine_enough
    return Assessment(design, readings, estimate, evidence, goal, *judged)


def _least_size(readings: Mapping[Term, Reading], design: Design, estimate: Estimate) -> Array:
    """An observable that is all step error, as an invariant's drift is, shrinks with the steps.

    A share of its size could never be met, so it keeps the size that the coarsest steps gave it.
    """
    first, last = (
        root_mean_square(readings[Term(level, Kind.DIFFERENCE)].statistics)
        for level in (coarsest_level(readings) + 1, design.finest)
    )
    return np.where(root_mean_square(estimate.statistics) <= 2 * last, first, 0)


def _columns(value: Any, kept: Array) -> Any:
    """`value` with these columns of each array in it that is by time and observable."""
    if isinstance(value, dict):
        return {key: _columns(entry, kept) for key, entry in value.items()}
    if isinstance(value, tuple) and not isinstance(value, Goal):
        return type(value)(*[_columns(field, kept) for field in value])
    return np.take_along_axis(value, kept, axis=1) if getattr(value, "ndim", 0) == 2 else value
