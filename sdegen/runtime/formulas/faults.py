"""Finds the subexpression in which a NaN or an infinity first arose."""

import enum
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..records.graph import CONDITIONS, Graph
from .point import Point


class Cause(enum.Enum):
    """Each has its own remedy."""

    NO_LIMIT = enum.auto()  # 0/0
    DOMAIN = enum.auto()  # of a root, a logarithm or an inverse function
    POLE = enum.auto()
    OVERFLOW = enum.auto()


class Fault(NamedTuple):
    """A subexpression that is not finite."""

    node: int
    finding: str  # follows its text in a sentence
    cause: Cause
    origin: int  # the node of that cause. An infinity arises below the inf/inf that it makes.


def first_fault(roots: Sequence[int], point: Point) -> Fault | None:
    """Of the first root that is not finite."""
    for root in roots:
        node = _undecided_operand(root, point) if math.isfinite(point.values[root]) else root
        if node is not None:
            fault = _fault_in(node, point)
            return fault._replace(
                node=_as_written(point.graph, fault.node, root),
                origin=_as_written(point.graph, fault.origin, root),
            )
    return None


def steep_node(roots: Sequence[int], point: Point) -> int | None:
    """A finite subexpression with no finite derivative here: a root of 0, or the angle of 0."""
    graph = point.graph
    for node in graph.below(roots):
        name, operands = (
            graph.nodes[node][0],
            [point.values[operand] for operand in graph.operands(node)],
        )
        root_of_zero = name == "**" and operands[0] == 0 and 0 < operands[1] < 2 and operands[1] % 1
        if (root_of_zero or (name == "atan2" and not any(operands))) and graph.states_in([node]):
            return node
    return None


def _undecided_operand(root: int, point: Point) -> int | None:
    """A NaN in a condition. NumPy takes a branch on it, where the kernel gives NaN."""
    pending, seen = [root], set()
    while pending:
        if (node := pending.pop()) not in seen:
            seen.add(node)
            for operand in point.used_operands(node):
                if point.graph.nodes[node][0] in CONDITIONS and math.isnan(point.values[operand]):
                    return operand
                pending.append(operand)
    return None


def _source(node: int, point: Point) -> int:
    """The lowest node from which this one's NaN, or else its infinity, is passed up."""
    alike = math.isnan if math.isnan(point.values[node]) else math.isinf
    while bad := [k for k in point.used_operands(node) if alike(point.values[k])]:
        node = bad[0]
    return node


def _fault_in(root: int, point: Point) -> Fault:
    graph = point.graph
    node, values = _source(root, point), point.values
    name, operands = graph.nodes[node][0], point.used_operands(node)
    if math.isinf(values[node]):
        return _infinity(node, point)
    infinite = [operand for operand in operands if math.isinf(values[operand])]
    if not infinite:
        if name in ("Mod", "gamma", "beta"):
            return Fault(node, "is at a pole", Cause.POLE, node)
        return Fault(node, "is outside its domain", Cause.DOMAIN, node)
    below = _infinity(_source(infinite[0], point), point)
    if name not in ("*", "gated"):
        return below._replace(node=node, finding="is inf - inf") if name == "+" else below
    zeros = [operand for operand in operands if values[operand] == 0]
    if below.cause == Cause.POLE and graph.divisor(below.node) is not None:
        return Fault(node, "is 0/0", Cause.NO_LIMIT, node)
    divided = any(graph.divisor(zero) is not None for zero in zeros)
    cause = below.cause if below.cause == Cause.OVERFLOW else Cause.NO_LIMIT
    return Fault(node, "is inf/inf" if divided else "is 0*inf", cause, below.origin)


def _infinity(node: int, point: Point) -> Fault:
    """Of a node that is infinite though its operands are finite."""
    name = point.graph.nodes[node][0]
    operands = [point.values[operand] for operand in point.graph.operands(node)]
    if name in ("log", "log1p", "atanh"):
        return Fault(node, "is outside its domain", Cause.DOMAIN, node)
    if name == "**" and operands[0] == 0:
        return Fault(node, "divides by 0", Cause.POLE, node)
    if name in ("gamma", "beta") and min(operands) <= 0:
        return Fault(node, "is at a pole", Cause.POLE, node)
    return Fault(node, "overflows", Cause.OVERFLOW, node)


def _as_written(graph: Graph, node: int, root: int) -> int:
    """A part of a stable formula is none of the user's, so the whole stands for it."""
    for outer in graph.below([root]):
        if graph.nodes[outer][0] == "stable":
            written, formula = graph.operands(outer)
            if node in graph.below([formula]) and node not in graph.below([written]):
                return outer
    return node
