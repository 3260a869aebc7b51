"""Finds the means that a stop leaves nothing random in: those of a state on its own threshold."""

import math

import numpy as np

from ...common.description import Array
from ..records.graph import MOVING
from ..records.problem import Problem

# Each is monotone in one operand, so a chain of them turns true at one value.
_MONOTONE = ("<", "<=", ">", ">=", "+", "*", "exp", "log")


def fixed_by_stop(problem: Problem) -> Array:
    """By time and observable. At a finite time a rare path may still be running, so none is."""
    model, graph = problem.model, problem.model.graph
    fixed = np.zeros((len(problem.times), len(model.observables)), dtype=bool)
    if problem.endless and (leaf := _ends_on_threshold(problem)) is not None:
        roots = map(model.roots_of, range(len(model.observables)))
        fixed[-1] = [graph.variables(of_row, MOVING) <= {leaf} for of_row in roots]
    return fixed


def _ends_on_threshold(problem: Problem) -> int | None:
    """The node of a state whose one value stops every path, if none can jump or start past it."""
    graph = problem.model.graph
    conditions = {cause for state, cause in graph.influences if state < 0}
    if len(conditions) != 1 or (node := conditions.pop()) < 0:
        return None
    while graph.nodes[node][0] in _MONOTONE:
        varying = [
            operand for operand in graph.operands(node) if graph.variables([operand], MOVING)
        ]
        if len(varying) != 1:
            return None
        node = varying[0]
    if graph.nodes[node][0] != "state":
        return None
    state: int = graph.nodes[node][1]
    jumps = any(moved == state for moved, _ in graph.influences)
    return None if jumps or math.isnan(problem.known_start()[state]) else node
