"""Gives each part of a formula that may have a peak a graph of its own.

The like terms of a large model then have equal graphs, and few of them need be looked at.
"""

from typing import Any, NamedTuple

from ..records.graph import Graph, Peaks
from ..records.model import Model, cached
from ..records.operations import table_call
from .lines import Part


class Form(NamedTuple):
    """A part, with its nodes, states and parameters numbered in the order in which they are met."""

    nodes: tuple[tuple[Any, ...], ...]
    node: int
    variables: tuple[int, ...]  # to look along. The time follows the states.
    parts: tuple[Part, ...]
    zoned: tuple[bool, ...]  # by part


class Profile(NamedTuple):
    """A form, and the model's own numbers for what it uses."""

    form: Form
    states: list[int]  # with the time last
    parameters: list[int]
    nonlinearities: list[int]
    has_tables: bool


@cached
def profiles_of(model: Model) -> list[Profile]:
    """As symbolic/hazards/profiles.py lists them."""
    graph, peaks = model.graph.peak_formulas()
    return [_profile(graph, peaks, len(model.states), *listed) for listed in peaks.profiles]


def _profile(
    graph: Graph, peaks: Peaks, time: int, node: int, variables: list[int], used: list[int]
) -> Profile:
    parts = [Part(*peaks.nonlinearities[number]) for number in used]
    numbers = _renumbered(graph, [node, *[root for part in parts for root in part[1:]]])
    leaves: dict[str, list[int]] = {"state": [], "parameter": []}
    nodes = []
    for old in numbers:
        name, *entries = graph.nodes[old]
        if name in leaves:
            leaves[name] += entries
            entries = [len(leaves[name]) - 1]
        elif graph.operands(old):
            entries = [numbers[operand] for operand in entries]
        nodes.append((name, *entries))
    states = [*dict.fromkeys([*leaves["state"], *[i for i in variables if i != time]]), time]
    form = Form(
        tuple(nodes),
        numbers[node],
        tuple(map(states.index, variables)),
        tuple([Part(part.kind, numbers[part.function], numbers[part.argument]) for part in parts]),
        tuple([number < peaks.zones for number in used]),
    )
    has_tables = any(table_call(name) for name, *_ in nodes)
    return Profile(form, states, leaves["parameter"], used, has_tables)


def _renumbered(graph: Graph, roots: list[int]) -> dict[int, int]:
    """These nodes and all that they use, each after its operands. No other node has a say."""
    numbers: dict[int, int] = {}
    pending = roots[::-1]
    while pending:
        if waiting := [node for node in graph.operands(pending[-1]) if node not in numbers]:
            pending += waiting[::-1]
        else:
            numbers.setdefault(pending.pop(), len(numbers))
    return numbers
