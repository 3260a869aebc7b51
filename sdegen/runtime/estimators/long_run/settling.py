"""Lists what must settle before the observables can be said to have.

That is each observable, and all that it depends on, however weakly. But a counter that nothing
reads need not, nor a phase beyond its sine, nor the size of a linear system under a logarithm.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from ...formulas.dependence import states_behind
from ...formulas.shifts import TIME, Combination, Dependence, Phase, pinned
from ...formulas.text import text_of
from ...records.graph import CONDITIONS
from ...records.problem import Problem
from .forcing import Forcing, find_forcing, with_switches_in

_MOST_PHASES, _MOST_COMBINATIONS = 64, 256  # like terms, of which some stand for all
_GENERIC = 0.7, 1.3  # times a state's size, at which formulas are tested for a symmetry
_SAME = 1e-9


class Observations(NamedTuple):
    """Of some paths."""

    times: Array  # as a column
    states: Array  # by state, time and path
    columns: dict[int, Array]  # by number, then by time and path

    @property
    def length(self) -> float:
        """In time."""
        return float(self.times.item(-1) - self.times.item(0))

    def of_first_paths(self, count: int) -> "Observations":
        """Without the others."""
        columns = {number: own[:, :count] for number, own in self.columns.items()}
        return Observations(self.times, self.states[..., :count], columns)


class Watched(NamedTuple):
    """One function of a path."""

    label: str
    values: Callable[[Observations], Array]
    observables: frozenset[str]  # that need it to settle
    is_free: bool = False  # the dynamics do not feel it, so nothing draws it back
    is_rate: bool = False  # its values may be independent, however close their times


class Settling(NamedTuple):
    """Of one problem."""

    watched: list[Watched]
    columns: list[int]  # that those read
    forcing: Forcing
    drifting: list[str]  # the observables that t itself keeps from settling
    held: set[int]  # the states that the dynamics keep from growing, if anything does
    scaled: list[int]  # the states whose common size may grow or shrink for ever


def find_settling(problem: Problem) -> Settling:
    """Raises ValueError if the dynamics drift in t."""
    model, graph = problem.model, problem.model.graph
    rows = {name: own[0] for name, own in model.rows_by_name(problem.chosen).items()}
    behind = {name: {*states_behind(model, (row,))} for name, row in rows.items()}
    ignored = {*model.waits, *model.scores}
    sources = {name: _sources(problem, row) for name, row in rows.items()}
    rates = [graph.columns[k] for own in sources.values() for k, is_rate in own if is_rate]
    scaled = _scaled_states(problem, rates)
    dependence = dynamics_of(problem, set().union(*behind.values()) - {*model.scores})
    dynamics = _without(dependence.combinations, ignored | {*scaled})
    if TIME in (held := pinned(dynamics)):
        raise ValueError(
            "The model drifts in t, so it has no long run. Its coefficients may depend on t only "
            "periodically, through the time since an event, or until they come to rest. Ask for "
            "finite times, or hold the drifting part at its last value."
        )

    def needing(states: Iterable[int]) -> frozenset[str]:
        return frozenset([name for name, own in behind.items() if not own.isdisjoint(states)])

    watched = [*_of_combinations(problem, dynamics, held, needing)]
    watched += _of_phases(problem, dependence.phases, needing)
    watched += _of_directions(problem, scaled, needing(scaled))
    drifting = []
    for name, row in rows.items():
        own = Dependence(problem)
        for column, is_rate in sources[name]:
            (own.linear_part if is_rate else own.add)(graph.columns[column])
        dependence.phases += own.phases
        dependence.steady_from = max(dependence.steady_from, own.steady_from)
        only_rates = all(is_rate for _, is_rate in sources[name])
        extra = _without(own.combinations, ignored | held | {*scaled * only_rates})
        if _reads_time(problem, row) or (extra and TIME in pinned([*dynamics, *extra])):
            drifting.append(name)
        else:
            watched += _of_observable(problem, name, sources[name], extra, own.phases)
    columns = sorted({column for own in sources.values() for column, _ in own})
    roots = [graph.columns[column] for column in columns]
    forcing = with_switches_in(roots, problem, find_forcing(problem, dependence))
    return Settling(watched, columns, forcing, drifting, held, scaled)


def _sources(problem: Problem, row: int) -> list[tuple[int, bool]]:
    """Each column of an observable, and whether its rate is taken. A score never settles."""
    model, graph = problem.model, problem.model.graph
    found = [(column, False) for column in model.columns_of[row]]
    if model.statistical[row]:
        sources = map(model.plan.sources.__getitem__, model.plan.needs_of((row,)).sources)
        found = sorted({(source.column, source.is_rate) for source in sources})
    scores = {*model.scores}
    return [own for own in found if scores.isdisjoint(graph.states_in([graph.columns[own[0]]]))]


def _reads_time(problem: Problem, row: int) -> bool:
    """Outside of its statistics."""
    return problem.model.statistical[row] and problem.model.plan.reads_time(row)


def dynamics_of(problem: Problem, states: set[int]) -> Dependence:
    """That of all that moves these states."""
    model, graph, dependence = problem.model, problem.model.graph, Dependence(problem)
    entries = [entry for i, _, entry in graph.noises if i in states]
    for root in (*[graph.drifts[i] for i in sorted(states)], *entries, *graph.rates):
        dependence.add(root)
    for i, cause in graph.influences:
        if i in states and cause >= 0:  # an assignment matters by the change that it makes
            is_assigned = i < model.stepped or i in graph.extremes
            is_value = is_assigned and graph.nodes[cause][0] not in CONDITIONS
            dependence.add(cause, {i: 1.0} if is_value else {})
    bounds = model.state_bounds(problem.parameters)
    held = [i for i in states if i in model.walled or np.isfinite(bounds[i]).any()]
    dependence.combinations += [{i: 1.0} for i in held if not model.multiplicative[i]]
    return dependence


def _without(combinations: Iterable[Combination], states: set[int]) -> list[Combination]:
    """The distinct ones, once these states are taken out."""
    found = {}
    for combination in combinations:
        if kept := sorted([pair for pair in combination.items() if pair[0] not in states]):
            found[tuple([(i, float(f"{own / kept[0][1]:.12g}")) for i, own in kept])] = dict(kept)
    return [*found.values()]


def _of_combinations(
    problem: Problem,
    combinations: list[Combination],
    held: set[int],
    needing: Callable[[Iterable[int]], frozenset[str]],
) -> Iterator[Watched]:
    others = _without(combinations, held)[:_MOST_COMBINATIONS]
    for own in [*[{i: 1.0} for i in sorted(held)], *others]:
        yield Watched(_text(problem, own), _combined(own), needing(own))


def _combined(combination: Combination) -> Callable[[Observations], Array]:
    return lambda seen: sum(  # type: ignore[return-value]
        own * (seen.times if i == TIME else seen.states[i]) for i, own in combination.items()
    )


def _text(problem: Problem, combination: Combination) -> str:
    names = ["t" if i == TIME else problem.model.states[i] for i in combination]
    return names[0] if len(names) == 1 else f"a combination of {', '.join(names[:4])}"


def _of_phases(
    problem: Problem, phases: list[Phase], needing: Callable[[Iterable[int]], frozenset[str]]
) -> Iterator[Watched]:
    """Both its cosine and its sine, as either is alike in two wells."""
    graph = problem.model.graph

    def turned(node: int, period: float, shift: float) -> Callable[[Observations], Array]:
        def values(seen: Observations) -> Array:
            angle = graph.evaluate([node], problem.parameters, seen.times, seen.states)[node]
            return np.cos(math.tau / period * angle - shift)

        return values

    distinct = [*dict.fromkeys((node, period) for node, period, _ in phases)]
    for node, period in [own for own in distinct if graph.states_in(own[:1])][:_MOST_PHASES]:
        for name, shift in ("cosine", 0), ("sine", math.pi / 2):
            owners = needing(graph.states_in([node]))
            yield Watched(
                f"the {name} of the phase {text_of(graph, node)}",
                turned(node, period, shift),
                owners,
            )


def _of_directions(
    problem: Problem, scaled: list[int], owners: frozenset[str]
) -> Iterator[Watched]:
    """Products of the unit vector's entries, which ignore its sign."""

    def product(i: int, j: int) -> Callable[[Observations], Array]:
        def values(seen: Observations) -> Array:
            sizes = np.hypot.reduce(seen.states[scaled])
            return np.nan_to_num(seen.states[i] / sizes * (seen.states[j] / sizes))

        return values

    label = f"the direction of {', '.join([problem.model.states[i] for i in scaled[:4]])}"
    pairs = [*zip(scaled, scaled, strict=True), *pairwise(scaled)]
    return (Watched(label, product(*pair), owners) for pair in pairs if len(scaled) > 1)


def _of_observable(
    problem: Problem,
    name: str,
    sources: list[tuple[int, bool]],
    extra: list[Combination],
    phases: list[Phase],
) -> Iterator[Watched]:
    """Its own values, and the combinations and phases that only it reads."""
    only, is_free = frozenset([name]), bool(extra)

    def values(column: int, is_rate: bool) -> Callable[[Observations], Array]:
        if is_rate:
            return lambda seen: np.diff(seen.columns[column], axis=0)
        return lambda seen: seen.columns[column]

    for column, is_rate in sources:
        label = "its rate of change" if is_rate else "it"
        yield Watched(label, values(column, is_rate), only, is_free, is_rate)
    for combination in extra[:_MOST_COMBINATIONS]:
        yield Watched(_text(problem, combination), _combined(combination), only, True)
    yield from _of_phases(problem, phases, lambda _: only)


def _scaled_states(problem: Problem, rates: list[int]) -> list[int]:
    """Those that can be doubled together, which only shifts these formulas."""
    graph = problem.model.graph
    inputs = [{*graph.states_in([drift])} for drift in graph.drifts] if rates else []
    for i, _, entry in graph.noises if rates else ():
        inputs[i].update(graph.states_in([entry]))
    found: set[int] = set()
    for root in rates:
        read = downstream = {*graph.states_in([root])}
        while more := {i for i, own in enumerate(inputs) if own & downstream} - downstream:
            downstream = downstream | more
        found |= next((own for own in (read, downstream) if _scales(problem, own, root)), set())
    return sorted(found)


def _scales(problem: Problem, states: set[int], root: int) -> bool:
    graph, start = problem.model.graph, np.array(problem.typical_start)
    shares = np.linspace(*_GENERIC, 2 * len(start)).reshape(2, -1).T ** [1, 2]
    points = np.where(start == 0, 0.5, start)[:, None] * shares
    factors = np.where(np.isin(np.arange(len(start)), [*states]), 2.0, 1.0)
    owned = [*enumerate(graph.drifts), *[(i, entry) for i, _, entry in graph.noises]]
    owned += [(i, cause) for i, cause in graph.influences if cause >= 0]
    roots = [root, *graph.rates, *[node for _, node in owned]]
    before, after = (
        graph.evaluate(roots, problem.parameters, problem.t0 + 1, own)
        for own in (points, points * factors[:, None])
    )

    def is_times(factor: float, node: int) -> bool:
        factor = 1.0 if graph.nodes[node][0] in CONDITIONS else factor
        return bool(np.allclose(factor * before[node], 1.0 * after[node], _SAME, 0))

    change = after[root] - before[root] + np.zeros(2)
    shifted = bool(change[0]) and abs(change[1] / change[0] - 1) < _SAME
    alike = all(is_times(factors[i], node) for i, node in owned)
    return shifted and alike and all(is_times(1.0, rate) for rate in graph.rates)
