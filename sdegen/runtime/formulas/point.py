"""The model's expressions at one time and state."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...common.kernel_interface import Parameters
from ..records.graph import LEAVES, Graph
from .text import text_of

_MOST_QUOTED = 8


class Point(NamedTuple):
    """The values of some nodes, and of all that they use."""

    graph: Graph
    values: dict[int, float]
    parameters: Sequence[Any]

    def used_operands(self, node: int) -> list[int]:
        """Those that its value rests on here: not a branch that is not taken."""
        name, operands = self.graph.nodes[node][0], self.graph.operands(node)
        if name == "where":
            return [operands[0], operands[1 if self.values[operands[0]] else 2]]
        if name == "gated" and self.values[operands[0]] == 0:
            return operands[:1]
        return operands[1:] if name == "stable" else operands

    def quoted(self, node: int) -> str:
        """The states, parameters and time in a node, as " at x = 0, k = 2", or nothing."""
        graph = self.graph
        leaves = [own for own in graph.below([node]) if graph.nodes[own][0] in LEAVES[1:]]
        order = ("state", "parameter", "time")
        leaves.sort(key=lambda own: (order.index(graph.nodes[own][0]), graph.nodes[own][1]))
        shown = [f"{text_of(graph, own)} = {self.values[own]:.9g}" for own in leaves[:_MOST_QUOTED]]
        shown += ["..."] * (len(leaves) > _MOST_QUOTED)
        return " at " + ", ".join(shown) if shown else ""


def point_at(
    graph: Graph, roots: Sequence[int], parameters: Parameters, time: float, state: Sequence[float]
) -> Point:
    """A condition has the value 0 or 1."""
    values = graph.evaluate(roots, parameters, time, state)
    return Point(graph, {node: float(value) for node, value in values.items()}, parameters)
