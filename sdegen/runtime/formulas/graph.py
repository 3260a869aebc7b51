"""The model's expressions in Itô form, as sdegen/lowering/formulas.py wrote them."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..records.model import MODEL

LEAVES = ("number", "time", "state", "parameter")


class Graph(NamedTuple):
    """An expression is the number of a node. Operands come before what uses them."""

    nodes: list[list[Any]]  # a leaf's kind and its value or index, or an operation and its operands
    drifts: list[int]  # by state
    noises: list[list[int]]  # a state, a noise and its entry
    observables: list[int]
    forcing: list[int]  # these three are as in sdegen/symbolic/forcing.py
    bends: list[int]
    haste: int

    def operands(self, node: int) -> list[int]:
        """None for a leaf."""
        return [] if self.nodes[node][0] in LEAVES else self.nodes[node][1:]

    def below(self, roots: Iterable[int]) -> list[int]:
        """These nodes and all that they use, in order."""
        found, pending = set(), list(roots)
        while pending:
            if (node := pending.pop()) not in found:
                found.add(node)
                pending += self.operands(node)
        return sorted(found)


GRAPH = Graph(**json.loads(MODEL.formulas))
