"""Events as users write them. `SDE` checks them against its states and parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class WrittenEvent:
    """What `when`, `at` or `every` was given."""

    kind: Literal["when", "at", "every"]
    trigger: Any  # the condition, the times or the period
    assignments: Mapping[Any, Any] | None
    start: Any = None
    stop: bool = False
    once: bool = False


def when(
    condition: Any,
    assignments: Mapping[Any, Any] | None = None,
    *,
    stop: bool = False,
    once: bool = False,
) -> WrittenEvent:
    """An event that fires when `condition` turns true, or at the start if it holds there.

    Args:
        condition: comparisons of states, parameters and `t`, joined by & and |.
        assignments: state -> its new value. All of them see the state just before the event.
        stop: end the path after the assignments.
        once: fire only the first time.

    Example:
        >>> from sympy.abc import n, v
        >>> spike = when(v >= 1, {v: 0, n: n + 1})
        >>> model = SDE({v: (2 - v) * dt + wiener("W"), n: 0}, initial=[0, 0], events=[spike])
    """
    return WrittenEvent("when", condition, assignments, stop=stop, once=once)


def at(
    times: Any, assignments: Mapping[Any, Any] | None = None, *, stop: bool = False
) -> WrittenEvent:
    """An event that fires at one time or at each of several: numbers, or formulas of parameters.

    Example:
        >>> from sympy.abc import x
        >>> dividends = at([0.25, 0.75], {x: 0.98 * x})
        >>> model = SDE({x: 0.2 * x * wiener("W")}, initial=100, events=[dividends])
    """
    return WrittenEvent("at", times, assignments, stop=stop)


def every(period: Any, assignments: Mapping[Any, Any], *, start: Any = None) -> WrittenEvent:
    """An event that fires at `start`, `start + period`, ... By default `start` is `t0 + period`.

    Example:
        >>> from sympy.abc import c
        >>> doses = every(8, {c: c + 50}, start=0)
        >>> model = SDE({c: -0.1 * c * dt + 0.05 * c * wiener("W")}, initial=0, events=[doses])
    """
    return WrittenEvent("every", period, assignments, start)
