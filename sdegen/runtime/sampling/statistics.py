"""What a sample says about its mean, and how large it must be."""

import functools
import math

import numpy as np

from ...common.description import Array
from ..records.answer import Statistics
from ..records.call import Goal

_FEW_PATHS = 1000  # from here on Student's quantile is the normal one to 0.2% at 99%


def summarise(moments: Array, ranges: Array, confidence: float) -> Statistics:
    """The statistics of tallied moments. `ranges` holds that of each indicator, else 0."""
    paths, mean, scale, sum2, _, sum4 = moments.transpose(2, 0, 1)
    sampled = scale * np.sqrt(sum2 / (paths - 1))
    root = np.sqrt(paths)
    effective = sum2 * sum2 / sum4
    return Statistics(
        paths=paths,
        mean=mean,
        stderr=sampled / root,
        # No event in n paths leaves room for a probability of about z²/n.
        deviation=np.maximum(sampled, ranges * quantile(confidence, _FEW_PATHS) / root),
        # By Cauchy and Schwarz m₃ is at most √(m₂ m₄).
        third_moment=np.fmax(np.sqrt(paths / effective), 1),
        effective_paths=effective,
    )


def half_width(statistics: Statistics, confidence: float) -> Array:
    """Half the width of the confidence interval of each mean."""
    counts = np.minimum(statistics.paths[:, 0], _FEW_PATHS).tolist()
    return np.array([[quantile(confidence, int(n))] for n in counts]) * statistics.uncertainty


def sample_size(statistics: Statistics, tolerance: Array, confidence: float) -> Array:
    """The root S of the inequality in docs/method.md. With u = ε√S / s, it falls as u grows."""
    ratio = tolerance / statistics.deviation
    low, high = np.full(ratio.shape, 1e-6), np.full(ratio.shape, 1e12)
    for _ in range(40):
        u = np.sqrt(low * high)
        tail = math.sqrt(2 / math.pi) * np.exp(-u * u / 2) / (u + np.sqrt(2 + u * u))
        enough = tail + statistics.third_moment * ratio / (u * (1 + u) ** 3) <= (1 - confidence) / 2
        low, high = np.where(enough, low, u), np.where(enough, u, high)
    size = np.where(ratio > 0, (high / ratio) ** 2, np.inf)
    return np.where((statistics.deviation == 0) & (tolerance >= 0), 0.0, size)


def out_of_reach(statistics: Statistics, goal: Goal) -> Array:
    """Means that may be 0 under `rtol` alone, and that max_paths could not resolve if not."""
    margin = 4 * statistics.uncertainty
    may_be_zero = (goal.atol == 0) & (abs(statistics.mean) < margin)
    if not may_be_zero.any():
        return may_be_zero
    widest = goal.rtol * (abs(statistics.mean) + margin)
    return may_be_zero & (sample_size(statistics, widest, goal.confidence) > goal.max_paths)


@functools.lru_cache(maxsize=256)
def quantile(confidence: float, paths: int) -> float:
    """The two-sided quantile of Student's law for this many paths, or of the normal for many."""
    if paths < 2:
        return math.nan
    low, high = 1e-17, 1e17
    for _ in range(64):
        x = math.sqrt(low * high)
        outside = (
            math.erfc(x / math.sqrt(2)) if paths >= _FEW_PATHS else _student_tails(x, paths - 1)
        )
        low, high = (x, high) if outside > 1 - confidence else (low, x)
    return high


def _student_tails(x: float, freedom: int) -> float:
    """P(|T| > x), by the finite series of Abramowitz and Stegun 26.7.3 and 26.7.4."""
    angle, odd = math.atan(x / math.sqrt(freedom)), freedom % 2
    cosine = math.cos(angle)
    term, total = cosine if odd else 1.0, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine * cosine * (power + 1) / (power + 2)
    inside = math.sin(angle) * total
    return 1 - ((angle + inside) * 2 / math.pi if odd else inside)
