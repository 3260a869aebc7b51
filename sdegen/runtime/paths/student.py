"""The quantiles of Student's law and of the normal one."""

import functools
import math

_FEW_PATHS = 1000  # from here on Student's quantile is the normal one to 0.2% at 99%


def critical_value(confidence: float, paths: float = math.inf) -> float:
    """The two-sided quantile for a mean of this many independent values."""
    return _critical_value(confidence, int(min(paths, _FEW_PATHS)))


@functools.lru_cache(maxsize=256)
def _critical_value(confidence: float, paths: int) -> float:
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
