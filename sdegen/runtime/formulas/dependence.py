"""Finds the states on which some observables depend."""

from collections import defaultdict

from ..records.graph import CONDITIONS
from ..records.model import Model, cached


@cached
def states_behind(model: Model, rows: tuple[int, ...]) -> list[int]:
    """Those that reach these observables, by any chain of drifts, noises, events and jumps."""
    graph = model.graph
    roots = [root for row in rows for root in model.roots_of(row)]
    found = set(states_by_distance(model, tuple(roots)))
    # A value kept of a state near its bound shrinks with the steps, and that state stands for it.
    lingering = {i for i, _ in model.watched_bounds}
    kept = [
        i
        for i, cause in graph.influences
        if i >= model.stepped and cause >= 0 and graph.nodes[cause][0] not in CONDITIONS
        if lingering.intersection(graph.states_in([cause]))
    ]
    return sorted(found.difference(model.waits, kept))


@cached
def states_by_distance(model: Model, roots: tuple[int, ...]) -> list[int]:
    """Those that reach these formulas or a stop, the nearest first."""
    graph = model.graph
    causes = defaultdict(list, {i: [drift] for i, drift in enumerate(graph.drifts)})
    for i, _, entry in graph.noises:
        causes[i].append(entry)
    for i, cause in graph.influences:
        causes[i] += graph.rates if cause < 0 else [cause]
    pending, found = [*roots, *causes[-1]], dict[int, None]()
    while new := [i for i in graph.states_in(pending) if i not in found]:
        found |= dict.fromkeys(new)
        pending = [cause for i in new for cause in causes[i]]
    return [*found]
