"""Finds the states on which some observables depend."""

from collections import defaultdict

from ..records.graph import CONDITIONS
from ..records.model import Model, cached


@cached
def states_behind(model: Model, rows: tuple[int, ...]) -> list[int]:
    """Those that reach these observables, by any chain of drifts, noises, events and jumps."""
    graph = model.graph
    causes = defaultdict(list, {i: [drift] for i, drift in enumerate(graph.drifts)})
    for i, _, entry in graph.noises:
        causes[i].append(entry)
    for i, cause in graph.influences:
        causes[i] += graph.rates if cause < 0 else [cause]
    pending = [graph.columns[k] for row in rows for k in model.columns_of[row]] + causes[-1]
    found: set[int] = set()
    while new := set(graph.states_in(pending)) - found:
        found |= new
        pending = [cause for i in new for cause in causes[i]]
    # A value kept of a state near its bound shrinks with the steps, and that state stands for it.
    lingering = {i for i, _ in model.watched_bounds}
    kept = [
        i
        for i, cause in graph.influences
        if i >= model.stepped and cause >= 0 and graph.nodes[cause][0] not in CONDITIONS
        if lingering.intersection(graph.states_in([cause]))
    ]
    return sorted(found.difference(model.waits, kept))
