"""The model's expressions at one time and state."""

from collections.abc import Sequence
from typing import NamedTuple

from ...common.kernel_interface import Parameters
from ..records.graph import VARIABLES, Graph
from .text import text_of

_MOST_QUOTED = 8


class Point(NamedTuple):
    """The values of some nodes, and of all that they use."""

    graph: Graph
    values: dict[int, float]
    parameters: Parameters

    def used_operands(self, node: int) -> list[int]:
        """Those that its value rests on here: not a branch that is not taken."""
        name, operands = self.graph.nodes[node][0], self.graph.operands(node)
        if name == "where":
            return [operands[0], operands[1 if self.values[operands[0]] else 2]]
        if name == "gated" and self.values[operands[0]] == 0:
            return operands[:1]
        return operands[1:] if name == "stable" else operands

    def described(self, node: int, finding: str, joint: str = " ") -> str:
        """Such as "log(x) is outside its domain at x = 0", for a message."""
        graph, nodes = self.graph, self.graph.nodes
        leaves = sorted(
            graph.variables([node]), key=lambda k: (VARIABLES.index(nodes[k][0]), nodes[k][1])
        )
        shown = [f"{text_of(graph, k)} = {self.values[k]:.9g}" for k in leaves[:_MOST_QUOTED]]
        shown += ["..."] * (len(leaves) > _MOST_QUOTED)
        return f"{text_of(graph, node)}{joint}{finding}{' at ' * bool(shown)}{', '.join(shown)}"


def point_at(
    graph: Graph, roots: Sequence[int], parameters: Parameters, time: float, state: Sequence[float]
) -> Point:
    """A condition has the value 0 or 1."""
    values = graph.evaluate(roots, parameters, time, state)
    return Point(graph, {node: float(value) for node, value in values.items()}, parameters)
