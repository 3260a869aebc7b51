"""Quantities of the path, as users write them in observables."""

from typing import Any

import sympy as sp

from sdegen.model.calls import Call
from sdegen.model.expressions import as_condition, as_expression


class Quantity(Call):
    """A value that depends on one path's past."""


def is_first_time(node: sp.Basic) -> bool:
    """Whether `node` is a `first_time` itself."""
    return isinstance(node, Quantity) and node.function == "first_time"


def running_max(value: Any) -> Quantity:
    """The largest that `value` has been so far, in continuous time.

    Example:
        >>> from sympy.abc import x
        >>> drawdown = running_max(x) - x
        >>> model = SDE({x: wiener("W")}, initial=1, observables={"drawdown": drawdown})
    """
    return Quantity("running_max", as_expression(value, "The argument of running_max"))


def running_min(value: Any) -> Quantity:
    """The least that `value` has been so far, in continuous time.

    Example:
        >>> from sympy.abc import x
        >>> survives = running_min(x) > 0
        >>> model = SDE({x: wiener("W")}, initial=1, observables={"survival": survives})
    """
    return Quantity("running_min", as_expression(value, "The argument of running_min"))


def time_integral(value: Any) -> Quantity:
    """The integral of `value` over time, from the start.

    Example:
        >>> from sympy.abc import x
        >>> average = time_integral(x) / t
        >>> model = SDE({x: wiener("W")}, initial=1, observables={"average": average})
    """
    return Quantity("time_integral", as_expression(value, "The argument of time_integral"))


def first_time(condition: Any) -> Quantity:
    """The time at which `condition` first held. It is infinite until then.

    Example:
        >>> from sympy.abc import x
        >>> ruined = first_time(x <= 0) <= t
        >>> model = SDE({x: wiener("W")}, initial=1, observables={"ruin": ruined})
    """
    return Quantity("first_time", as_condition(condition, "The argument of first_time"))


def value_at(value: Any, time: Any) -> Quantity:
    """`value` at the earlier of `time` and the output time.

    `time` is a number, an expression of parameters, or a `first_time`.

    Example:
        >>> from sympy.abc import x
        >>> gain = x - value_at(x, 0.5)
        >>> model = SDE({x: wiener("W")}, initial=1, observables={"late gain": gain})
    """
    return Quantity(
        "value_at",
        as_expression(value, "The first argument of value_at"),
        as_expression(time, "The time of value_at"),
    )
