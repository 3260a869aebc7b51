"""Writes a model's expressions as data, for the solver's Python side to evaluate and to quote.

runtime/records/graph.py reads it.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from sdegen.model.lookups import TableFunction
from sdegen.model.sharing import Shared
from sdegen.model.symbols import setting, slot
from sdegen.symbolic.algebra import nodes
from sdegen.symbolic.algebra.calculus import derivative, symbols_in
from sdegen.symbolic.algebra.constants import Solved
from sdegen.symbolic.algebra.rewrite import to_core
from sdegen.symbolic.algebra.walk import replaced
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.hazards.features import Nonlinearity
from sdegen.symbolic.hazards.peaks import ACCELERATION, Peaks, zone_of
from sdegen.symbolic.ito import ItoForm
from sdegen.symbolic.path.hidden import Extreme, FirstTime, influences
from sdegen.symbolic.traits import is_drawn

_OPERATIONS = {sp.Add: "+", sp.Mul: "*", sp.Pow: "**", sp.And: "&", sp.Or: "|"}
_NODE_OPERATIONS = {
    nodes.Select: "where",
    nodes.Branch: "where",
    nodes.Largest: "largest",
    nodes.Frozen: "Max",
    nodes.Norm: "norm",
    nodes.Clip: "clip",
    nodes.Opaque: "+",
    nodes.Dot: "dot",
    Shared: "+",
    nodes.Stable: "stable",
    nodes.Horner: "polynomial",
    nodes.Muted: "muted",
}


class Formulas:
    """A model's `Graph`. Peaks have nodes of their own, as they are no part of the model."""

    def __init__(self, derivation: Derivation) -> None:
        ito, count = derivation.ito, len(derivation.peaks.zoned)
        names = [
            *ito.model.states,
            *(entry for number in range(count) for entry in zone_of(number)),
            *(
                setting(flag, i)
                for flag in ("sampled", "shaken")
                for i in range(len(ito.model.states))
            ),
        ]
        self.writer = Writer(ito, ito.model.state_indices)
        self.peak_writer = Writer(ito, {name: i for i, name in enumerate(names)})
        self._roots = _roots(derivation, self.writer)
        self._roots["peaks"] = _peak_fields(derivation, self.peak_writer)

    def fields(self) -> dict[str, Any]:
        """Those of `Description`. The `Graph` is JSON, parsed only when needed."""
        nodes = self.writer.nodes
        powers = [nodes[node[2]] for node in nodes if node[0] == "**"]
        return {
            "formulas": json.dumps({"nodes": nodes, **self._roots}, separators=(",", ":")),
            "has_divisors": any(power[0] == "number" and power[1] < 0 for power in powers),
        }


def nonlinearities_of(peaks: Peaks) -> list[Nonlinearity]:
    """In the order in which the profiles number them."""
    used = [part for profile in peaks.profiles for part in profile.nonlinearities]
    return [*dict.fromkeys([*peaks.zoned, *used])]


def _roots(derivation: Derivation, writer: "Writer") -> dict[str, Any]:
    model, path = derivation.ito.model, derivation.path
    writer.define()
    now, hidden = {slot("ahead"): model.time}, derivation.ito.hidden
    conditions = [event.condition for event in hidden.events[: hidden.first_jump]]
    return {
        "drifts": [*map(writer.add, model.drift)],
        "noises": [[i, k, writer.add(entry)] for (i, k), entry in model.diffusion.items()],
        "columns": [*map(writer.add, model.observables.values())],
        "influences": [
            [i, -1 if is_drawn(cause) else writer.add(cause)]
            for i, causes in influences(model, hidden).items()
            for cause in causes
        ],
        "extremes": [
            model.state_indices[record.state]
            for record in hidden.watchers
            if isinstance(record, Extreme) and not record.proxy
        ],
        "memory": _memory(derivation.ito, writer),
        "score": -1 if model.score is None else writer.add(to_core(model.score)),
        "assignments": [*_assignments(derivation.ito, writer)],
        "soft_bounds": [
            [i, side, writer.add(value)]
            for i, side, value in derivation.ito.soft_bounds
            if derivation.traits.closely_observed[i]
        ],
        "conditions": [writer.add(condition) for condition in conditions if condition is not None],
        "rates": [*map(writer.add, path.rates if path else ())],
        "jumps": [
            [process, i, -1 if is_drawn(value) else writer.add(value)]
            for process, event in enumerate(hidden.events[hidden.first_jump :])
            for i, value in event.assignments.items()
            if i < hidden.visible
        ],
        "monitors": [writer.add(replaced(monitor.function, now)) for monitor in path.monitors]
        if path
        else [],
        "guards": len(path.margins) if path else 0,
        "forcing": [*map(writer.add, derivation.forcing.terms)],
        "bends": [*map(writer.add, derivation.forcing.bends)],
        "clocks": [
            [
                model.tables.index(clock.lookup.table),
                clock.axis,
                writer.add(clock.value),
                writer.add(derivative(clock.value, model.time)),
            ]
            for clock in derivation.clocks
        ],
        "change_rate": writer.add(derivation.forcing.change_rate),
    }


def _memory(ito: ItoForm, writer: "Writer") -> dict[str, list[list[int]]]:
    """The fields of the runtime's `Memory`."""
    indices, watchers = ito.model.state_indices, ito.hidden.watchers
    readings = {indices[own.state]: indices[own.flag] for own in ito.hidden.readings}
    return {
        "extremes": [
            [indices[own.state], own.sign, writer.add(own.value)]
            for own in watchers
            if isinstance(own, Extreme)
        ],
        "first_times": [
            [indices[own.state], indices[own.flag]]
            for own in watchers
            if isinstance(own, FirstTime)
        ],
        "readings": [*map(list, readings.items())],
    }


def _assignments(ito: ItoForm, writer: "Writer") -> Iterator[list[Any]]:
    """Those of events and readings. Of a random value, the parts that are not random."""
    indices = ito.model.state_indices
    if not (rooted := ito.reaching | {ito.model.states[i] for i, _, _ in ito.soft_bounds}):
        return
    found: list[tuple[int, sp.Basic, bool, sp.Basic | None]] = []
    for event in ito.hidden.events:
        timed = bool(event.times) or event.period is not None
        found += [(i, value, timed, event.condition) for i, value in event.assignments.items()]
        if timed and event.condition is not None:
            found.append((-1, event.condition, True, None))
    for state, _, value, time, _ in ito.hidden.readings:
        condition = time.condition if isinstance(time, FirstTime) else None
        found.append((indices[state], value, condition is None, condition))
    while found:
        i, value, timed, condition = found.pop()
        if rooted.isdisjoint(symbols_in(value)) and (i < 0 or is_drawn(value)):
            continue
        if is_drawn(value):
            found += [(-1, part, timed, condition) for part in value.args]
        else:
            causes = () if timed or condition is None else symbols_in(condition)
            yield [i, writer.add(value), timed, sorted(indices[s] for s in causes if s in indices)]


def _peak_fields(derivation: Derivation, writer: "Writer") -> dict[str, Any]:
    peaks, model = derivation.peaks, derivation.ito.model
    tables = derivation.landscape_rate if derivation.tabulated_in_state else sp.S.Zero
    if peaks.zoned or tables != 0:
        writer.define()
    numbers = {part: k for k, part in enumerate(nonlinearities_of(peaks))}
    places = {**model.state_indices, model.time: len(model.states)}
    return {
        "nodes": writer.nodes,
        "rate": writer.add(replaced(peaks.rate, {ACCELERATION: sp.S.Zero})),
        "tables_rate": writer.add(tables),
        "zones": len(peaks.zoned),
        "nonlinearities": [[int(kind), *map(writer.add, rest)] for kind, *rest in numbers],
        "profiles": [
            [writer.add(value), [places[name] for name in names], [numbers[p] for p in parts]]
            for value, names, parts in peaks.profiles
        ],
    }


class Writer:
    """Lists each distinct subexpression once, after its operands."""

    def __init__(self, ito: ItoForm, states: Mapping[sp.Symbol, int | str]) -> None:
        model = ito.model
        self.nodes: list[list[Any]] = []
        self._tables = model.tables
        self._numbers: dict[object, int] = {}
        self._leaves: dict[sp.Basic, list[Any]] = {model.time: ["time", 0]}
        self._leaves |= {name: ["state", i] for name, i in states.items()}
        self._leaves |= {name: ["parameter", j] for j, name in enumerate(model.parameters)}
        self._definitions, self._multipliers = ito.definitions, ito.multipliers

    def define(self) -> None:
        """Adds the model's definitions in order, as their chain may be too deep to recurse."""
        for name in self._definitions:
            self.add(name)

    def add(self, node: sp.Basic) -> int:
        """Adds an expression if it is new, and returns its index in `nodes`."""
        if node.is_Symbol and node in self._definitions:
            return self.add(self._definitions[node])
        key = node._mpf_ if node.is_Float else node  # a Float is slow to hash
        if key not in self._numbers:
            self.nodes.append(self._entry(node))
            self._numbers[key] = len(self.nodes) - 1
        return self._numbers[key]

    def _gates(self, factors: tuple[sp.Expr, ...]) -> list[sp.Expr]:
        """Those factors at whose 0 the product is 0, whatever the others are."""
        return [*filter(nodes.is_gate, factors)][:1] or self._multipliers(factors)

    def _entry(self, node: sp.Basic) -> list[Any]:
        if node in self._leaves:
            return self._leaves[node]
        if node.is_Atom:
            return ["number", float(bool(node) if isinstance(node, BooleanAtom) else node)]
        if isinstance(node, Solved):
            return ["+", self.add(node.body)]
        if isinstance(node, Relational):
            return [node.rel_op, *map(self.add, node.args)]
        if node.is_Mul and (gates := self._gates(node.args)):
            rest = sp.Mul(*(factor for factor in node.args if factor not in gates))
            return ["gated", self.add(sp.Mul(*gates)), self.add(rest)]
        if isinstance(node, TableFunction):
            words = "table", self._tables.index(node.table), node.part, *node.numbers
            return [" ".join(map(str, words)), *map(self.add, node.args)]
        if node.func in _NODE_OPERATIONS:
            return [_NODE_OPERATIONS[node.func], *map(self.add, node.args)]
        return [_OPERATIONS.get(node.func, node.func.__name__), *map(self.add, node.args)]
