"""Finds the means that a stop leaves nothing random in: those of a state on its own threshold."""

import math

import numpy as np

from ...common.description import Array
from ..records.graph import Graph
from ..records.problem import Problem
from ..records.start import known_start

# Each is monotone in one operand, so a chain of them turns true at one value.
_MONOTONE = ("<", "<=", ">", ">=", "+", "*", "exp", "log")


def fixed_by_stop(problem: Problem) -> Array:
    """By time and observable. At a finite time a rare path may still be running, so none is."""
    fixed = np.zeros((len(problem.times), len(problem.model.observables)), dtype=bool)
    if problem.endless and (state := _ends_on_threshold(problem)) is not None:
        fixed[-1] = [
            all(
                _variables(problem.model.graph, problem.model.graph.columns[column])
                <= {("state", state)}
                for column in columns
            )
            for columns in problem.model.columns_of
        ]
    return fixed


def _ends_on_threshold(problem: Problem) -> int | None:
    """The state whose one value stops every path, if none can jump or start past that value."""
    graph = problem.model.graph
    conditions = {cause for state, cause in graph.influences if state < 0}
    if len(conditions) != 1 or (node := conditions.pop()) < 0:
        return None
    while graph.nodes[node][0] in _MONOTONE:
        varying = [own for own in graph.operands(node) if _variables(graph, own)]
        if len(varying) != 1:
            return None
        node = varying[0]
    if graph.nodes[node][0] != "state":
        return None
    state: int = graph.nodes[node][1]
    jumps = any(own == state for own, _ in graph.influences)
    return None if jumps or math.isnan(known_start(problem)[state]) else state


def _variables(graph: Graph, node: int) -> set[tuple[str, int]]:
    entries = [graph.nodes[own] for own in graph.below([node])]
    return {(entry[0], entry[1]) for entry in entries if entry[0] in ("state", "time")}
