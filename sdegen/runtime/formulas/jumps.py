"""Reads the scales of a model's jumps from its formulas."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...common.description import Array
from ..records.problem import Problem


def _changes(problem: Problem, time: float, states: Array) -> Iterator[tuple[int, int, Any]]:
    """A process, a state, and what it adds to that. A random jump counts as 1."""
    graph = problem.model.graph
    roots = [new for _, _, new in graph.jumps if new >= 0]
    values = graph.evaluate(roots, problem.parameters, time, states)
    return ((j, i, values[new] - states[i] if new >= 0 else 1) for j, i, new in graph.jumps)


def jump_sizes(problem: Problem, time: float, states: Array) -> Array:
    """By state, and as `states` go on: its largest jump."""
    sizes = np.zeros(states.shape)
    for _, i, change in _changes(problem, time, states):
        sizes[i] = np.fmax(sizes[i], abs(change))
    return sizes


def jump_changes(problem: Problem, time: float, state: Array) -> Array:
    """By process and state."""
    changes = np.zeros((problem.model.processes, len(state)))
    for j, i, change in _changes(problem, time, state):
        changes[j, i] = change
    return changes


def rate_responses(problem: Problem, time: float, state: Array) -> Array:
    """By process and state: what one more of that adds to the rate."""
    graph = problem.model.graph
    moved = state[:, None] + np.diag(jump_sizes(problem, time, state))
    values = graph.evaluate(graph.rates, problem.parameters, time, np.column_stack([state, moved]))
    rates = np.array([values[rate] + np.zeros(len(state) + 1) for rate in graph.rates])
    return np.nan_to_num(rates[:, 1:] - rates[:, :1])
