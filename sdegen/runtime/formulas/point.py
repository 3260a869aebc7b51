"""The model's expressions at one time and state."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..records.model import exported_at
from .graph import GRAPH, LEAVES
from .text import text_of
from .values import evaluate

_MOST_QUOTED = 8


class Point(NamedTuple):
    """The values of some nodes, and of all that they use."""

    values: dict[int, float]
    parameters: Sequence[Any]

    def used_operands(self, node: int) -> list[int]:
        """Those that its value rests on here: not a branch that is not taken."""
        name, operands = GRAPH.nodes[node][0], GRAPH.operands(node)
        if name == "where":
            return [operands[0], operands[1 if self.values[operands[0]] else 2]]
        if name == "gated" and self.values[operands[0]] == 0:
            return operands[:1]
        return operands[1:] if name == "stable" else operands

    def quoted(self, node: int) -> str:
        """The states, parameters and time in a node, as " at x = 0, k = 2", or nothing."""
        leaves = [own for own in GRAPH.below([node]) if GRAPH.nodes[own][0] in LEAVES[1:]]
        order = ("state", "parameter", "time")
        leaves.sort(key=lambda own: (order.index(GRAPH.nodes[own][0]), GRAPH.nodes[own][1]))
        shown = [f"{text_of(own)} = {self.values[own]:.9g}" for own in leaves[:_MOST_QUOTED]]
        shown += ["..."] * (len(leaves) > _MOST_QUOTED)
        return " at " + ", ".join(shown) if shown else ""


def point_at(
    roots: Sequence[int], parameters: Sequence[float], time: float, state: Sequence[float]
) -> Point:
    """A condition has the value 0 or 1."""
    values = evaluate(roots, parameters, time, state)
    return Point({node: float(value) for node, value in values.items()}, parameters)


def state_bounds(parameters: Sequence[float]) -> list[tuple[float, float]]:
    """By state: its lower and upper bound, which may be infinite."""
    exported = exported_at(tuple(parameters))
    return list(zip(exported.lower_bounds, exported.upper_bounds, strict=True))
