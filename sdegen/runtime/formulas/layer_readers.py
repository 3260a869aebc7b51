"""Finds the formulas that read a state with a watched bound, and when they do."""

from typing import NamedTuple

from ..records.graph import Graph
from ..records.model import Model, cached
from .dependence import states_behind


class Readers(NamedTuple):
    """Formulas that read one state on the same occasions."""

    when: str  # at "outputs", at the given times of "events" too, at random "stops", or "always"
    columns: list[int]  # by their numbers
    others: list[int]  # these two are nodes
    noises: list[int]  # whose squares count
    copies: list[tuple[int, int]]  # a state that they read it through, and the value assigned

    def nodes(self, graph: Graph) -> list[int]:
        """In the order of the fields."""
        return [*[graph.columns[k] for k in self.columns], *self.others, *self.noises]


@cached
def readers_by_state(model: Model, rows: tuple[int, ...]) -> dict[int, list[Readers]]:
    """For each state with a watched bound. Those that read it always must reach these rows."""
    graph = model.graph
    felt = {-1, *states_behind(model, rows), *model.waits, *range(model.stepped, len(model.states))}
    drifts = [drift for j, drift in enumerate(graph.drifts) if j in felt]
    entries = [entry for _, _, entry in graph.noises]
    values = [value for _, value, _, _ in graph.assignments]
    reads = {
        node: set(graph.states_in([node]))
        for node in {*graph.columns, *graph.drifts, *entries, *values}
    }

    def reading(states: set[int], nodes: list[int]) -> list[int]:
        return [node for node in nodes if reads[node] & states]

    def columns(states: set[int]) -> list[int]:
        return [k for k, node in enumerate(graph.columns) if reads[node] & states]

    def of_state(i: int) -> list[Readers]:
        stops = [cause for owner, cause in graph.influences if owner < 0]
        # An event that the state itself sets off finds it on a threshold, and not in the layer.
        unplanned = any(cause < 0 or i not in graph.states_in([cause]) for cause in stops)
        noises = reading({i}, [entry for j, _, entry in graph.noises if j != i and j in felt])
        found = [
            Readers("outputs" if model.stop_time is None else "events", columns({i}), [], [], []),
            Readers("always", [], reading({i}, drifts), noises, []),
            Readers("stops", columns({i}) * unplanned, [], [], []),
        ]
        for when in "events", "always":
            assigned = [
                (state, value)
                for state, value, timed, watched in graph.assignments
                if timed == (when == "events") and i in reads[value] and i not in watched
                if timed or state in felt
            ]
            found.append(Readers(when, [], [value for _, value in assigned], [], []))
            copies = [(state, value) for state, value in assigned if state not in (i, -1)]
            held = {state for state, _ in copies}
            others = reading(held, [*graph.drifts, *values])
            found.append(Readers(when, columns(held), others, reading(held, entries), copies))
        return [readers for readers in found if readers.nodes(graph)]

    return {i: of_state(i) for i, *_ in (*model.watched_bounds, *graph.soft_bounds)}


def lone_parts(graph: Graph, roots: list[int], states: set[int]) -> list[int]:
    """The largest parts that read only these states, within formulas that read others too.

    A few paths may never show such a part, as when it is multiplied by a rare condition.
    """
    reads: dict[int, set[int]] = {}
    parts = set()
    for node in graph.below(roots):
        name, index = graph.nodes[node][:2]
        operands = graph.operands(node)
        reads[node] = {index} if name == "state" else set().union(*[reads[k] for k in operands])
        if not reads[node] <= states:
            parts |= {k for k in operands if graph.operands(k) and set() < reads[k] <= states}
    return sorted(parts)
