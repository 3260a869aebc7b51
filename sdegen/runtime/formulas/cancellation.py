"""Finds a 0/0 that rounding would turn into a finite, wrong number."""

import functools
import math

from ..records.model import CACHED_CALLS
from .graph import GRAPH
from .point import point_at
from .quotients import QUOTIENTS
from .rounding import rounding_errors
from .text import text_of

_ERRORS_IN_A_ZERO = 64  # a value within this many rounding errors has lost all but two digits
_DIVISORS = sorted({own for _, below in QUOTIENTS.values() for own in below})


@functools.lru_cache(maxsize=CACHED_CALLS)
def lost_quotient(
    parameters: tuple[float, ...], time: float, state: tuple[float, ...], observed: bool
) -> str:
    """Describes a quotient of two rounding errors at the start, if there is one.

    A random state is NaN. `observed` says whether the start is an output time.
    """
    divisors = _zeros(_DIVISORS, parameters, time, state)
    for node, (above, below) in QUOTIENTS.items():
        # With no error a 0 is exact, and the kernel meets the NaN itself.
        if not (lost := [own for own in below if divisors.get(own)]):
            continue
        # An exact 0 with nothing in common with the divisor merely switches the term off.
        zeros = _zeros(above, parameters, time, state).items()
        shared = any(error or _variables([own]) & _variables(lost) for own, error in zeros)
        if shared and _is_used(node, parameters, time, state, observed):
            point = point_at([node], parameters, time, state)
            return f"{text_of(node)} is 0/0 up to rounding{point.quoted(node)}"
    return ""


def _zeros(
    nodes: list[int], parameters: tuple[float, ...], time: float, state: tuple[float, ...]
) -> dict[int, float]:
    """Those of these nodes that are 0 up to rounding, each with its rounding error."""
    point = point_at(nodes, parameters, time, state)
    errors = rounding_errors(point)
    return {
        own: errors[own]
        for own in nodes
        if abs(point.values[own]) <= _ERRORS_IN_A_ZERO * errors[own]
    }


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
    lasting = not _variables([quotient], ("state",))
    pending = GRAPH.coefficients() + GRAPH.columns * (observed or lasting)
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
