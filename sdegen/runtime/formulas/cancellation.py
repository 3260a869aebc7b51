"""Finds a 0/0 that rounding would turn into a finite, wrong number."""

import math

from ...common.kernel_interface import Parameters
from ..records.graph import Graph
from ..records.model import Model, cached
from .point import point_at
from .quotients import quotients
from .rounding import rounding_errors
from .text import text_of

_ERRORS_IN_A_ZERO = 64  # a value within this many rounding errors has lost all but two digits


@cached
def lost_quotient(
    model: Model, parameters: Parameters, time: float, state: tuple[float, ...], observed: bool
) -> str:
    """Describes a quotient of two rounding errors at the start, if there is one.

    A random state is NaN. `observed` says whether the start is an output time.
    """
    graph = model.graph
    every = sorted({node for _, below in quotients(model).values() for node in below})
    divisors = _zeros(graph, every, parameters, time, state)
    for node, (above, below) in quotients(model).items():
        # With no error a 0 is exact, and the kernel meets the NaN itself.
        if not (lost := [own for own in below if divisors.get(own)]):
            continue
        # An exact 0 with nothing in common with the divisor merely switches the term off.
        zeros = _zeros(graph, above, parameters, time, state).items()
        shared = any(
            error or _variables(graph, [own]) & _variables(graph, lost) for own, error in zeros
        )
        if shared and _is_used(graph, node, parameters, time, state, observed):
            point = point_at(graph, [node], parameters, time, state)
            return f"{text_of(graph, node)} is 0/0 up to rounding{point.quoted(node)}"
    return ""


def _zeros(
    graph: Graph, nodes: list[int], parameters: Parameters, time: float, state: tuple[float, ...]
) -> dict[int, float]:
    """Those of these nodes that are 0 up to rounding, each with its rounding error."""
    point = point_at(graph, nodes, parameters, time, state)
    errors = rounding_errors(point)
    return {
        own: errors[own]
        for own in nodes
        if abs(point.values[own]) <= _ERRORS_IN_A_ZERO * errors[own]
    }


def _variables(
    graph: Graph, nodes: list[int], kinds: tuple[str, ...] = ("state", "parameter")
) -> set[int]:
    return {own for own in graph.below(nodes) if graph.nodes[own][0] in ("time", *kinds)}


def _is_used(
    graph: Graph,
    quotient: int,
    parameters: Parameters,
    time: float,
    state: tuple[float, ...],
    observed: bool,
) -> bool:
    """A quotient of parameters is lost on the whole path, and any other only at the start."""
    lasting = not _variables(graph, [quotient], ("state",))
    pending = graph.coefficients() + graph.columns * (observed or lasting)
    point, seen = point_at(graph, pending, parameters, time, state), set()
    while pending:
        if (node := pending.pop()) in seen:
            continue
        seen.add(node)
        name, operands = graph.nodes[node][0], graph.operands(node)
        if name in ("where", "gated") and (moving := _variables(graph, operands[:1], ("state",))):
            unknown = any(math.isnan(point.values[own]) for own in moving)
            # A condition on the quotient's own variables is a guard against this very point.
            if (lasting or unknown) and not _variables(graph, operands[:1]) & _variables(
                graph, [quotient]
            ):
                pending += operands
        pending += point.used_operands(node)
    return quotient in seen
