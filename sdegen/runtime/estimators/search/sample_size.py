"""How large a sample must be."""

import math

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import STEP_OPERATIONS
from ...paths.ensemble import Ensemble, serving_earlier_times
from ...paths.randomness import eventless
from ...paths.statistics import CLEAR, half_width
from ...paths.survey import Survey
from ...records.answer import Estimate
from ...records.call import Goal
from ...records.problem import Problem
from .other_bias import other_bias, room_beside

USUAL_FIRST_SAMPLE = 10**4
# Of the long run, where each path counts for dozens, and its average is nearly normal.
LONG_FIRST_SAMPLE, LONG_USUAL_SAMPLE = 128, 512
_FIRST_EXACT_OPERATIONS, _FEWEST_EXACT = 5e8, 256  # a fiftieth of a second; a variance to a tenth
MOST_GROWTH = 4  # in one round, where the error may fall faster than a forecast assumes


def first_exact_sample(survey: Survey) -> int:
    """Of a network, by the jumps that its paths make."""
    if survey.failure:
        return _FEWEST_EXACT
    operations = (survey.problem.model.operations + STEP_OPERATIONS) * (survey.steps.item(-1) + 1)
    affordable = int(_FIRST_EXACT_OPERATIONS / operations)
    return min(max(1 << affordable.bit_length(), _FEWEST_EXACT), USUAL_FIRST_SAMPLE)


def sample_size(
    deviation: Array, third_moment: Array, tolerance: Array, confidence: float
) -> Array:
    """The root S of the inequality in docs/method.md. With u = ε√S / s, it falls as u grows.

    `third_moment` bounds the absolute central one, over the deviation cubed.
    """
    ratio = tolerance / deviation
    low, high = np.full(ratio.shape, 1e-6), np.full(ratio.shape, 1e12)
    for _ in range(40):
        u = np.sqrt(low * high)
        tail = math.sqrt(2 / math.pi) * np.exp(-u * u / 2) / (u + np.sqrt(2 + u * u))
        enough = tail + third_moment * ratio / (u * (1 + u) ** 3) <= (1 - confidence) / 2
        low, high = np.where(enough, low, u), np.where(enough, u, high)
    size = np.where(ratio > 0, (high / ratio) ** 2, np.inf)
    return np.where((deviation == 0) & (tolerance >= 0), 0.0, size)


def independent_paths(estimate: Estimate, tolerance: Array, confidence: float) -> Array:
    """How many independent paths of this uncertainty would meet the tolerance."""
    statistics = estimate.statistics
    # By Cauchy and Schwarz m₃ is at most √(m₂ m₄).
    third_moment = np.fmax(np.sqrt(statistics.paths / statistics.effective_paths), 1)
    deviation = estimate.uncertainty * np.sqrt(statistics.paths)
    return sample_size(deviation, third_moment, tolerance, confidence)


def out_of_reach(estimate: Estimate, goal: Goal) -> Array:
    """Means that may be 0 under `rtol` alone, and that max_paths could not resolve if not.

    So are quantiles that are tied between two atoms.
    """
    size, stderr = abs(estimate.statistics.mean), estimate.statistics.stderr
    may_be_zero = (goal.atol == 0) & (size < CLEAR * estimate.uncertainty)
    if not np.count_nonzero(may_be_zero):
        return may_be_zero | estimate.statistics.undecided
    # A small term's allowance for unseen events falls as fast as it grows, so it is no obstacle.
    estimate = estimate._replace(uncertainty=np.minimum(estimate.uncertainty, 3 * stderr))
    margin = CLEAR * estimate.uncertainty
    needed = independent_paths(estimate, goal.rtol * (size + margin), goal.confidence)
    return may_be_zero & (size < margin) & (needed > goal.max_paths) | estimate.statistics.undecided


def paths_for_given_steps(
    estimate: Estimate, goal: Goal, problem: Problem, sobol: bool
) -> tuple[Array, Array]:
    """By time and observable: whether the paths suffice, and how many are worth running."""
    mean, paths = estimate.statistics.mean, estimate.statistics.paths
    free = np.isinf(goal.atol)
    if not (np.isfinite(mean) | free).all():
        return np.zeros(mean.shape, dtype=bool), paths  # more paths cannot undo an overflow
    whole, width = goal.tolerance(mean), half_width(estimate, goal.confidence)
    other = other_bias(problem, estimate.statistics)
    missed = width + other > whole
    # The inequality takes the deviation as known, which few paths do not justify.
    needed = missed * (paths + 1)
    tolerance = room_beside(other, width, whole)
    if sobol:
        needed = np.fmax(needed * (width / tolerance) ** 2, needed)
    else:
        needed = np.maximum(needed, independent_paths(estimate, tolerance, goal.confidence))
    if np.count_nonzero(other):  # only a larger sample can show that bias to be less
        needed = np.maximum(needed, 2 * paths * (missed & (width <= tolerance)))
    empty = eventless(problem, estimate.statistics, lambda: goal)
    return (needed <= paths) & ~empty, np.where(
        free | empty | out_of_reach(estimate, goal), 0, needed
    )


def next_size(sample: Ensemble, needed: Array, goal: Goal, statistical: bool) -> Array:
    """`needed` in whole blocks, within the limits on growth and on the number of paths."""
    paths, block = sample.paths, sample.block
    rounded = np.ceil(needed / block) * block
    if sample.recipe.sobol or statistical:
        rounded = round_size(np.minimum(needed, MOST_GROWTH * paths), block)
    allowed = np.minimum(np.ceil(paths * goal.growth), goal.max_paths)
    planned = np.minimum(np.where(needed > paths, rounded, paths), allowed)
    return serving_earlier_times(planned.astype(np.int64))


def round_size(paths: Array, block: Array | int) -> Array:
    """Up to whole blocks, and to three binary digits of them: Sobol points suit round numbers."""
    blocks = np.ceil(paths / block)
    unit = 2 ** np.maximum(np.floor(np.log2(np.maximum(blocks, 1))) - 2, 0)
    return np.ceil(blocks / unit) * unit * block
