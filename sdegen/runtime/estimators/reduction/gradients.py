"""Differentiates what the observables rest on in a skeleton's normal variates, on a few paths."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from ...execution.bridge import layout_until
from ...execution.passes import Passes
from ...execution.runner import Runner
from ...execution.time_limit import in_time
from ...paths.step_plan import stream_keys
from ...records.graph import Graph
from ...records.problem import Problem
from ...records.recipe import Recipe, Run

PILOT_PATHS = 24  # a direction is of use only if nearly all paths share it, and then a few show it
_INCREMENT = 2.0**-16  # so small that it hardly ever changes the number of a path's steps
_BETWEEN_OPERANDS = ("<", "<=", ">", ">=", "Max", "Min", "clip")  # where these jump or have a kink
_IN_OPERAND = ("Abs", "sign", "floor", "ceil")


class Target(NamedTuple):
    """A mean whose variance is to be reduced."""

    time: int
    row: int  # of the observable
    weight: float
    may_jump: bool


def pilot_gradients(
    problem: Problem, recipe: Recipe, targets: Sequence[Target], rows: Array, runner: Runner
) -> list[Array]:
    """Each target's, path after path, in the variates of these rows. None if a path fails.

    Each has a length of 1, so that no outlier leads.
    """
    model, graph = problem.model, problem.model.graph
    roots = [model.roots_of(target.row) for target in targets]
    states = graph.states_in([root for of_target in roots for root in of_target])
    values = _moved_states(problem, recipe, states, [each.time for each in targets], rows, runner)
    gradients = []
    for target, of_target, at_time in zip(targets, roots, values, strict=False):
        time, inputs = problem.times[target.time], dict(zip(states, at_time, strict=True))
        nodes = graph.evaluate(of_target, problem.parameters, time, inputs)
        parts = [part for part in _smooth_parts(graph, of_target, nodes) if np.ndim(part)]
        moved = np.reshape(parts, (-1, 1 + len(rows), PILOT_PATHS)).transpose(2, 0, 1)
        slopes = (moved[..., 1:] - moved[..., :1]).reshape(-1, len(rows))
        slopes /= abs(slopes).max(axis=1, keepdims=True)  # lest the squares overflow
        slopes /= np.sqrt(np.square(slopes).sum(axis=1, keepdims=True))
        gradients.append(slopes[np.isfinite(slopes).all(axis=1)])
    return gradients


def _smooth_parts(
    graph: Graph, roots: tuple[int, ...], values: dict[int, Array]
) -> Iterator[Array]:
    """These formulas, and those whose zeros are their jumps and kinks. A digital has no slope."""
    for node in graph.below(roots):
        name, operands = graph.nodes[node][0], graph.operands(node)
        if node in roots:
            yield 1.0 * values[node]
        if name in _BETWEEN_OPERANDS:
            yield from (1.0 * values[other] - values[operands[0]] for other in operands[1:])
        elif name in _IN_OPERAND:
            yield 1.0 * values[operands[0]]


def _moved_states(
    problem: Problem,
    recipe: Recipe,
    states: list[int],
    times: list[int],
    rows: Array,
    runner: Runner,
) -> Array:
    """By time, state, variate that is moved, and path. At first none is moved."""
    model, skeleton = problem.model, recipe.skeleton
    assert skeleton is not None
    # These paths must share no noise with those that the rotation will serve.
    settings = recipe.runs[0].settings
    run = Run((settings._replace(keys=_other_keys(settings.keys)),))
    pilot = Recipe((run,), skeleton._replace(keys=_other_keys(skeleton.keys)))
    columns = [model.first_state + state for state in states]
    passes = Passes(model, pilot, max(times) + 1, columns, in_time, None)
    starts = problem.starts
    starts = starts[np.arange(PILOT_PATHS) % len(starts)] if len(starts) > 1 else starts
    shifts, moved = np.zeros(layout_until(model, skeleton, np.inf).rows), []
    for row in [np.s_[:0], *rows.tolist()]:
        shifts[row] = _INCREMENT
        ((_, (values,)),) = passes.run(0, PILOT_PATHS, starts, shifts)
        shifts[row] = 0
        runner.limit.check()
        if passes.failure:
            return np.empty(0)
        moved.append(values[times])
    runner.total_steps += passes.steps.item(-1, 1)
    return np.stack(moved, axis=2)


def _other_keys(keys: tuple[int, ...]) -> tuple[int, ...]:
    return stream_keys(keys[0], "rotation")
