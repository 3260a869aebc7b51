"""Where the model's formulas change from one branch to another, and how far off that is."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Parameters
from ..records.model import Model
from ..records.operations import table_call

# An equality holds at one point, which a difference loses nothing by passing.
_JUMPS = ("<", "<=", ">", ">=", "floor", "Mod", "atan2")
_KINKS = ("Abs", "Max", "Min", "clip")

Values = Mapping[int, Any]  # by node


def branching(model: Model, roots: Iterable[int], kinks: bool = True) -> list[int]:
    """The nodes that these use and that jump, or have a kink."""
    graph, found, seen, pending = model.graph, [], set(), [*roots]
    while pending:
        if (node := pending.pop()) in seen:
            continue
        seen.add(node)
        name, operands = graph.nodes[node][0], graph.operands(node)
        if call := table_call(name):
            found += [node] * (kinks or model.tables[call[0]][1] == "step")
        elif name in _JUMPS or (kinks and name in _KINKS):
            found.append(node)
        # The branches of a second form are no kinks of the formula as written.
        pending += operands[:1] if name == "stable" else operands
    return sorted(found)


def margins(
    model: Model, parameters: Parameters, node: int, values: Values, centre: Values
) -> list[Array]:
    """Each turns negative as `values` leave the branch that the node takes at `centre`."""
    name, operands = model.graph.nodes[node][0], model.graph.operands(node)
    now, then = ([np.asarray(of[k], float) for k in operands] for of in (values, centre))
    if call := table_call(name):
        table = parameters[model.first_table + call[0]]
        # A spline has a kink only where it is clamped.
        edges = [knots[[0, -1]] if table.degree > 1 else knots for knots in table.knots]
        return [side for axis in zip(edges, now, then, strict=False) for side in _in_cell(*axis)]
    if name in ("floor", "Mod"):
        turns, whole = (of[0] / (of[1] if name == "Mod" else 1) for of in (now, then))
        return [turns - np.floor(whole), np.floor(whole) + 1 - turns]
    if name in ("Max", "Min"):
        both = np.array(np.broadcast_arrays(*now, *then)) * (1 if name == "Max" else -1)
        return [_lead(both[: len(now)], both[len(now) :])]
    if name == "clip":
        return [_on_side(now[0] - now[k], then[0] >= then[k]) for k in (1, 2)]
    if name == "atan2":  # its cut is the negative axis
        return [np.where(then[1] < 0, _on_side(now[0], then[0] >= 0), np.inf)]
    if name == "Abs":
        return [_on_side(now[0], then[0] >= 0)]
    return [_on_side(now[0] - now[1], np.equal(centre[node], name[0] == ">"))]


def _on_side(gap: Array, above: Array) -> Array:
    return np.where(above, gap, -gap)


def _in_cell(edges: Array, now: Array, then: Array) -> list[Array]:
    ends = np.concatenate([[-np.inf], edges, [np.inf]])
    cell = edges.searchsorted(then, "right")
    return [now - ends[cell], ends[cell + 1] - now]


def _lead(now: Array, then: Array) -> Array:
    """Of the operand that was largest `then`, over the best of the others."""
    won = np.arange(len(now)).reshape(-1, *[1] * (now.ndim - 1)) == then.argmax(axis=0)
    winner, others = (np.where(kept, now, -np.inf).max(axis=0) for kept in (won, ~won))
    return winner - others
