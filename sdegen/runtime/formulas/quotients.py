"""Finds a 0/0 that rounding would turn into a finite, wrong number."""

import functools
import math

from .graph import GRAPH

# Only through these can operands that are not 0 give a value that is.
_CANCELLING = ("+", "log", "sin", "cos", "acos", "acosh", "Mod")
_ERRORS_IN_A_ZERO = 64  # a value within this many rounding errors has lost all but two digits


def _can_cancel() -> list[bool]:
    """By node. A sum of positive terms cannot."""
    positive: list[bool] = []
    cancels: list[bool] = []
    for node, (name, *rest) in enumerate(GRAPH.nodes):
        operands = GRAPH.operands(node)
        even = name == "**" and GRAPH.number(operands[1]) in (2, 4, -2, 0.5, -0.5)
        built = name in ("+", "*") and all(positive[own] for own in operands)
        plain = name in ("exp", "cosh", "Abs") or (name == "number" and rest[0] >= 0)
        positive.append(even or built or plain)
        passed = name not in ("exp", "cosh") and any(cancels[own] for own in operands)
        floored = built and name == "+" and any(GRAPH.number(own) for own in operands)
        cancels.append(not floored and (passed or (name in _CANCELLING and not built)))
    return cancels


def _quotients() -> dict[int, tuple[list[int], list[int]]]:
    """Each product with a divisor that can cancel: its other factors, and those divisors."""
    cancels, found = _can_cancel(), {}
    for node, (name, *factors) in enumerate(GRAPH.nodes):
        if name == "*":
            divisors = [GRAPH.divisor(own) for own in factors]
            above = [own for own, base in zip(factors, divisors, strict=True) if base is None]
            below = [base for base in divisors if base is not None and cancels[base]]
            if below and any(GRAPH.number(own) is None for own in above):
                found[node] = above, below
    return found


QUOTIENTS = _quotients()


@functools.lru_cache(maxsize=64)
def lost_quotient(
    parameters: tuple[float, ...], time: float, state: tuple[float, ...], observed: bool
) -> str:
    """Describes a quotient of two rounding errors at the start, if there is one.

    A random state is NaN. `observed` says whether the start is an output time.
    """
    from .point import point_at  # most models have no such quotient
    from .rounding import rounding_errors
    from .text import text_of

    point = point_at([*QUOTIENTS], parameters, time, state)
    errors = rounding_errors(point)

    def is_zero(node: int) -> bool:
        return abs(point.values[node]) <= _ERRORS_IN_A_ZERO * errors[node]

    for node, (above, below) in QUOTIENTS.items():
        # With no error a 0 is exact, and the kernel meets the NaN itself.
        lost = [own for own in below if errors[own] and is_zero(own)]
        # An exact 0 with nothing in common with the divisor merely switches the term off.
        if any(
            is_zero(own) and (errors[own] or _variables([own]) & _variables(lost))
            for own in (above if lost else [])
        ) and _is_used(node, parameters, time, state, observed):
            return f"{text_of(node)} is 0/0 up to rounding{point.quoted(node)}"
    return ""


def _variables(nodes: list[int], kinds: tuple[str, ...] = ("state", "parameter")) -> set[int]:
    return {own for own in GRAPH.below(nodes) if GRAPH.nodes[own][0] in ("time", *kinds)}


def _is_used(
    quotient: int,
    parameters: tuple[float, ...],
    time: float,
    state: tuple[float, ...],
    observed: bool,
) -> bool:
    """A quotient of parameters is lost on the whole path, and any other only at the start."""
    from .point import point_at

    lasting = not _variables([quotient], ("state",))
    pending = GRAPH.coefficients() + GRAPH.observables * (observed or lasting)
    point, seen = point_at(pending, parameters, time, state), set()
    while pending:
        if (node := pending.pop()) in seen:
            continue
        seen.add(node)
        name, operands = GRAPH.nodes[node][0], GRAPH.operands(node)
        if name in ("where", "gated") and (moving := _variables(operands[:1], ("state",))):
            unknown = any(math.isnan(point.values[own]) for own in moving)
            # A condition on the quotient's own variables is a guard against this very point.
            if (lasting or unknown) and not _variables(operands[:1]) & _variables([quotient]):
                pending += operands
        pending += point.used_operands(node)
    return quotient in seen
