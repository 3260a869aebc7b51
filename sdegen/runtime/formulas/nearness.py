"""How far a path is from a change in a formula's value, and whether that value is final.

A condition, or a payoff that is 0, looks the same on all paths that miss it. Its own comparisons
say which of them came near.
"""

import functools
import math
from collections.abc import Mapping, MutableMapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Parameters
from ..records.graph import CONDITIONS, Memory
from ..records.model import Model, cached

States = Mapping[int, Array]  # by number, then by path
_SELECTING = ("Max", "Min")
_PRODUCTS, _RISING = ("*", "gated"), ("exp", "log", "stable")
_ORDERS = {">": 1, ">=": 1, "<": -1, "<=": -1}


class _Roles(NamedTuple):
    """Of a model's states."""

    extremes: dict[int, int]  # the formula that each follows
    trends: dict[int, int]  # 1 for one that can only rise, and -1 for one that can only fall
    flags: dict[int, int]  # the flag from whose setting on each is final
    final: frozenset[int]  # a formula reads these only once they are
    movers: dict[int, list[int]]  # of one that may rest: the conditions and the drift that move it


@cached
def _roles(model: Model) -> _Roles:
    graph, memory = model.graph, Memory(**model.graph.memory)
    flags = {state: flag for time, flag in memory.first_times for state in (time, flag)}
    trends = {i: 1 for _, i in (*memory.first_times, *memory.readings)}
    trends |= {i: sign for i, sign, _ in memory.extremes}
    if model.stop_time is not None:
        trends[model.stop_time + 1] = 1
    changed = {i for i, *_ in (*graph.noises, *graph.influences)}
    still = {i for i, drift in enumerate(graph.drifts) if graph.number(drift) == 0}
    by_chance = {i for i, _, _ in graph.noises} | {i for i, own in graph.influences if own < 0}
    movers: dict[int, list[int]] = {}
    for i, drift in enumerate(graph.drifts):
        if i not in still and i not in by_chance and drift in _piecewise(model, (drift,), False):
            movers[i] = [drift]
    for i, cause in graph.influences:
        may_rest = i not in by_chance and (i in still or i in movers)
        if may_rest and graph.nodes[cause][0] in CONDITIONS:
            movers.setdefault(i, []).append(cause)
    final = frozenset([i for i, _ in memory.readings]) | (still - changed)
    return _Roles({i: value for i, _, value in memory.extremes}, trends, flags, final, movers)


@cached
def _piecewise(model: Model, roots: tuple[int, ...], with_states: bool) -> dict[int, list[int]]:
    """In order, the nodes that may be constant for a while, each with its operands."""
    graph, found = model.graph, {}
    resting = {*_roles(model).movers, *_roles(model).trends} if with_states else ()
    needed = {*roots}
    for node in reversed(below := graph.below(roots)):
        if node in needed:  # the second form of a formula differs only in its rounding
            needed.update(graph.operands(node)[: 1 if graph.nodes[node][0] == "stable" else None])
    for node in filter(needed.__contains__, below):
        name, first, *_ = graph.nodes[node]
        operands = graph.operands(node)[: 1 if name == "stable" else None]
        switches = name in (*CONDITIONS, *_SELECTING) or (name == "state" and first in resting)
        if switches or any(own in found for own in operands):
            found[node] = operands
    return found


@cached
def _below(model: Model, roots: tuple[int, ...]) -> list[int]:
    return model.graph.below(roots)


def _evaluated(
    model: Model, roots: tuple[int, ...], parameters: Parameters, time: float, states: States
) -> dict[int, Any]:
    return model.graph.evaluate_in_order(_below(model, roots), parameters, time, states)


@cached
def _states_of(model: Model, node: int) -> list[int]:
    return model.graph.states_in([node])


@cached
def states_read(model: Model, roots: tuple[int, ...]) -> list[int]:
    """Those that a `Nearness` of these formulas needs."""
    roles, graph = _roles(model), model.graph
    found = {*([] if model.stop_time is None else [model.stop_time, model.stop_time + 1])}
    pending = [*roots, *[own for i in found for own in roles.movers.get(i, ())]]
    while new := set(graph.states_in(pending)) - found:
        found |= new | {roles.flags[i] for i in new if i in roles.flags}
        pending = [own for i in new for own in roles.movers.get(i, ())]
        pending += [roles.extremes[i] for i in new if i in roles.extremes]
    return sorted(found)


@cached
def may_become_final(model: Model, roots: tuple[int, ...]) -> bool:
    """Whether these formulas can be known on a path before the time at which they are taken."""
    return not _roles(model).trends.keys().isdisjoint(states_read(model, roots))


def are_final(
    model: Model,
    parameters: Parameters,
    roots: tuple[int, ...],
    states: States,
    times: tuple[float, float],
) -> Any:
    """By path: whether nothing that is still to come can change any of these formulas."""
    final = model.stop_time is not None and states[model.stop_time + 1] > 0
    if records_read(model, roots):
        final = final | Nearness(model, parameters, roots, states, times, {}).is_final()
    return final


@cached
def records_read(model: Model, roots: tuple[int, ...]) -> frozenset[int]:
    """The extremes, and the flags of first times and readings, that can make these final."""
    stopped = None if model.stop_time is None else model.stop_time + 1
    return frozenset(_roles(model).trends.keys() & model.graph.states_in(roots)) - {stopped}


def keeps_records(model: Model, roots: tuple[int, ...]) -> bool:
    """Whether an extreme still matters to these formulas once it has passed some level."""
    read = model.graph.states_in(roots)
    tests = {own for root in roots for own in _comparisons_in(model, root)}
    is_one_level = len(read) == len(tests) == 1 and model.graph.nodes[tests.pop()][0] in _ORDERS
    return not (is_one_level or _roles(model).extremes.keys().isdisjoint(read))


def reads_the_past(model: Model, roots: tuple[int, ...]) -> bool:
    """Whether a path can change their values for good at any time."""
    roles = _roles(model)
    return not {*roles.movers, *roles.trends}.isdisjoint(states_read(model, roots))


def _comparisons_in(model: Model, root: int) -> list[int]:
    """Those of a formula that read a state."""
    found = [own for own in _piecewise(model, (root,), True) if _states_of(model, own)]
    return [own for own in found if model.graph.nodes[own][0] in (*_ORDERS, *_SELECTING)]


class Nearness:
    """Of some paths at the time `now`, to formulas that will be taken at `time`.

    A gap counts in the units of its entry in `scales`. Each gap that is met is left in `gaps`.
    """

    def __init__(
        self,
        model: Model,
        parameters: Parameters,
        roots: tuple[int, ...],
        states: States,
        times: tuple[float, float],
        scales: Mapping[int, float],
    ) -> None:
        self._model, self._parameters, self._roots = model, parameters, roots
        self._states, (self._now, self._time), self._scales = states, times, scales
        self._roles, self._nodes = _roles(model), _piecewise(model, roots, True)
        self.values = _evaluated(model, roots, parameters, self._time, states)
        self.gaps: MutableMapping[int, Array] = {}
        self._followed: frozenset[int] = frozenset()  # the states whose movers are being asked

    def is_final(self) -> Any:
        """By path, as the records of its past tell."""
        found: dict[int, Any] = {}

        def final(node: int) -> Any:
            if node in found:
                return found[node]
            return _all([*map(self._is_final_state, _states_of(self._model, node))])

        for node, operands in self._nodes.items():
            found[node] = self._final(node, [*map(final, operands)]) if operands else final(node)
        return _all([*map(final, self._roots)])

    def distances(self) -> list[Any]:
        """By formula and path. It is 0 where the value varies, and infinite for a constant."""
        found: dict[int, Any] = {}

        def distance(node: int) -> Any:
            return found.get(node, 0.0 if _varies(self.values[node]) else math.inf)

        for node, operands in self._nodes.items():
            if not operands:
                found[node] = self.distance_of_state(self._model.graph.nodes[node][1])
            elif _varies(self.values[node]):
                found[node] = self._distance(node, [*map(distance, operands)])
        return [*map(distance, self._roots)]

    def distance_of_state(self, i: int) -> Any:
        """To whatever would move it."""
        movers = tuple(self._roles.movers.get(i, ()))
        if not movers or i in self._followed:
            return math.inf if movers else 0.0
        now = self._now, self._now
        inner = Nearness(self._model, self._parameters, movers, self._states, now, self._scales)
        inner.gaps, inner._followed = self.gaps, self._followed | {i}
        distances = inner.distances()
        if movers[0] == self._model.graph.drifts[i]:
            distances[0] = np.where(inner.values[movers[0]] == 0, distances[0], 0.0)
        return _least(distances)

    def _is_final_state(self, i: int) -> Any:
        flag = self._roles.flags.get(i)
        return i in self._roles.final if flag is None else self._states[flag] > 0

    def _final(self, node: int, parts: list[Any]) -> Any:
        name, values = self._model.graph.nodes[node][0], self._operand_values(node)
        if name == "where":
            return parts[0] & np.where(values[0], parts[1], parts[2])
        if name in _ORDERS:
            return _all(parts) | self._is_latched(node)
        if name in ("&", "|", *_PRODUCTS):  # one operand may decide it
            pairs = zip(parts, values, strict=True)
            deciding = [part & ((value != 0) == (name == "|")) for part, value in pairs]
            return functools.reduce(np.logical_or, deciding, _all(parts))
        return _all(parts)

    def _distance(self, node: int, parts: list[Any]) -> Any:
        name, values = self._model.graph.nodes[node][0], self._operand_values(node)
        if name == "where":
            return np.minimum(parts[0], np.where(values[0], parts[1], parts[2]))
        if name in ("&", "|", *_PRODUCTS):  # each operand that decides it must change
            deciding = [(value != 0) == (name == "|") for value in values]
            total = sum([np.where(*pair, 0.0) for pair in zip(deciding, parts, strict=True)])
            return np.where(functools.reduce(np.logical_or, deciding), total, _least(parts))
        if name in CONDITIONS:
            distance = abs(self._gap(node, *self._nodes[node])) + _least(parts)
            return np.where(self._is_latched(node), np.inf, distance)
        varying = [k for k, value in enumerate(values) if _varies(value)]
        if name in _SELECTING and len(varying) == 1:
            (k,), operands = varying, self._nodes[node]
            gap = abs(self._gap(node, operands[k], operands[k - 1]))
            return parts[k] + np.where(self.values[node] == values[k], 0.0, gap)
        return _least(parts)

    def _operand_values(self, node: int) -> list[Any]:
        return [self.values[own] for own in self._nodes[node]]

    def _gap(self, node: int, left: int, right: int) -> Array:
        """An extreme that falls short is as near as the path is now, and not as it once was."""
        values = self._present_values if self._trend(left) or self._trend(right) else self.values
        gap = np.subtract(values[left], values[right], dtype=float)
        if not math.isfinite(gap.sum()):  # as a first time is, until it has come
            gap = np.where(np.isfinite(gap), gap, 0.0)
        self.gaps[node] = gap
        return gap / self._scales.get(node, 1.0)

    @functools.cached_property
    def _present_values(self) -> Mapping[int, Any]:
        model, states = self._model, self._states
        if not (followed := {i: own for i, own in self._roles.extremes.items() if i in states}):
            return self.values
        now = _evaluated(model, (*followed.values(),), self._parameters, self._now, states)
        present = {i: now[own] + 0 * states[i] for i, own in followed.items()}
        return _evaluated(model, self._roots, self._parameters, self._time, {**states, **present})

    def _is_latched(self, node: int) -> Any:
        """Whether a comparison's sides can only move apart."""
        name, left, right = self._model.graph.nodes[node]
        trend = _common_trend([self._trend(left), _opposite(self._trend(right))])
        if not (trend and name in _ORDERS):
            return False
        return self.values[node] == (trend == _ORDERS[name])

    def _trend(self, node: int) -> int | None:
        """1 if it can only rise, -1 if it can only fall, 0 for a constant, and otherwise None."""
        name, first, *_ = self._model.graph.nodes[node]
        if not _varies(self.values[node]):
            return 0
        if node not in self._nodes:
            return None
        if name == "state":
            return self._roles.trends.get(first)
        trends = [*map(self._trend, self._nodes[node])]
        if name in _PRODUCTS and trends.count(0) == len(trends) - 1:
            factor = math.prod([own for own in self._operand_values(node) if not _varies(own)])
            return _common_trend(trends) if factor > 0 else _opposite(_common_trend(trends))
        return _common_trend(trends) if name in ("+", *_RISING, *_SELECTING) else None


def _common_trend(trends: Sequence[int | None]) -> int | None:
    distinct = {*trends} - {0}
    return None if len(distinct) > 1 else next(iter(distinct), 0)


def _opposite(trend: int | None) -> int | None:
    return trend and -trend


def _all(flags: Sequence[Any]) -> Any:
    return functools.reduce(np.logical_and, flags, np.True_)


def _least(distances: Sequence[Any]) -> Any:
    return functools.reduce(np.minimum, distances)


def _varies(value: Any) -> bool:
    return getattr(value, "ndim", 0) > 0
