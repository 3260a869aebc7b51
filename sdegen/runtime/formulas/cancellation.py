"""Finds a 0/0 that rounding would turn into a finite, wrong number."""

import functools
import math
from collections.abc import Callable

from ...common.kernel_interface import Parameters
from ..records.graph import MOVING, Graph
from ..records.model import Model, cached
from .point import Point, point_at
from .rounding import rounding_errors

_ERRORS_IN_A_ZERO = 64  # a value within this many rounding errors has lost all but two digits
# Only through these can operands that are not 0 give a value that is.
_CANCELLING = ("+", "log", "sin", "cos", "acos", "acosh", "Mod")

_AtStart = Callable[[list[int]], Point]  # gives the values of some nodes there


@cached
def lost_quotient(
    model: Model, parameters: Parameters, time: float, state: tuple[float, ...], observed: bool
) -> str:
    """Describes a quotient of two rounding errors at the start, if there is one.

    A random state is NaN. `observed` says whether the start is an output time.
    """
    graph, candidates = model.graph, quotients(model)
    at_start = functools.partial(point_at, graph, parameters=parameters, time=time, state=state)
    divisors = _zeros(at_start, [node for _, below in candidates.values() for node in below])
    for quotient, (above, below) in candidates.items():
        # With no error a 0 is exact, and the kernel meets the NaN itself.
        if not (lost := [node for node in below if divisors.get(node)]):
            continue
        # An exact 0 with nothing in common with the divisor merely switches the term off.
        zeros, in_divisor = _zeros(at_start, above).items(), graph.variables(lost)
        shared = any(error or graph.variables([node]) & in_divisor for node, error in zeros)
        if shared and _is_used(graph, quotient, at_start, observed):
            return at_start([quotient]).described(quotient, "is 0/0 up to rounding")
    return ""


def _zeros(at_start: _AtStart, nodes: list[int]) -> dict[int, float]:
    """Those of these nodes that are 0 up to rounding, each with its rounding error."""
    point = at_start(nodes)
    errors, values = rounding_errors(point), point.values
    return {k: errors[k] for k in nodes if abs(values[k]) <= _ERRORS_IN_A_ZERO * errors[k]}


def _is_used(graph: Graph, quotient: int, at_start: _AtStart, observed: bool) -> bool:
    """A quotient of parameters is lost on the whole path, and any other only at the start."""
    lasting, inside = not graph.variables([quotient], MOVING), graph.variables([quotient])
    pending = graph.coefficients() + graph.columns * (observed or lasting)
    point, seen = at_start(pending), set()
    while pending:
        if (node := pending.pop()) in seen:
            continue
        seen.add(node)
        name, operands = graph.nodes[node][0], graph.operands(node)
        if name in ("where", "gated") and (moving := graph.variables(operands[:1], MOVING)):
            unknown = any(math.isnan(point.values[leaf]) for leaf in moving)
            # A condition on the quotient's own variables is a guard against this very point.
            if (lasting or unknown) and not graph.variables(operands[:1]) & inside:
                pending += operands
        pending += point.used_operands(node)
    return quotient in seen


def _can_cancel(graph: Graph) -> list[bool]:
    """By node. A sum of positive terms cannot."""
    positive: list[bool] = []
    cancels: list[bool] = []
    for node, (name, *rest) in enumerate(graph.nodes):
        operands = graph.operands(node)
        even = name == "**" and graph.number(operands[1]) in (2, 4, -2, 0.5, -0.5)
        built = name in ("+", "*") and all(positive[operand] for operand in operands)
        plain = name in ("exp", "cosh", "Abs") or (name == "number" and rest[0] >= 0)
        positive.append(even or built or plain)
        passed = name not in ("exp", "cosh") and any(cancels[operand] for operand in operands)
        floored = built and name == "+" and any(graph.number(operand) for operand in operands)
        cancels.append(not floored and (passed or (name in _CANCELLING and not built)))
    return cancels


@cached
def quotients(model: Model) -> dict[int, tuple[list[int], list[int]]]:
    """Each product with a divisor that can cancel: its other factors, and those divisors."""
    graph = model.graph
    cancels, found = _can_cancel(graph), {}
    for node, (name, *factors) in enumerate(graph.nodes):
        if name == "*":
            divisors = [graph.divisor(factor) for factor in factors]
            above = [factor for factor, base in zip(factors, divisors, strict=True) if base is None]
            below = [base for base in divisors if base is not None and cancels[base]]
            if below and any(graph.number(factor) is None for factor in above):
                found[node] = above, below
    return found
