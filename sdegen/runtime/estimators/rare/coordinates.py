"""Describes a path by the few numbers from which a score is made.

The first are its *margins*: how far it is past each event that the question is about, or minus how
far short. Then come the user's score, the gaps of the events' own comparisons, and the states.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....common.description import Array
from ...formulas.dependence import states_by_distance
from ...formulas.nearness import Nearness, States, keeps_records, states_read
from ...records.graph import Memory
from ...records.model import Model
from .estimand import Estimand, usual_value

# A regression on a few thousand paths fits so many.
_MOST_STATES, _MOST_GAPS, _MOST_MARGINS = 24, 6, 6
_FEW_STATES = 2
_FAR = 1e3  # a margin, in its spreads, that stands for a verdict that nothing can change
_LEAST_HIT = 1e-9
STOP = -1  # in place of the formula of an aim


class Aim(NamedTuple):
    """What one margin measures."""

    root: int
    usual: float = 0.0  # the formula's value on most paths, from which the event is to depart
    scale: float = 1.0
    side: int = 0  # for a quantile: the tail of the formula. The margin is then 0 at `usual`.
    is_rate: bool = False  # the event is any change in the formula


@dataclass(frozen=True)
class Coordinates:
    """Of the paths of one question."""

    estimand: Estimand  # whose time the formulas are taken at
    aims: tuple[Aim, ...]
    states: tuple[int, ...]
    logarithmic: tuple[int, ...] = ()  # of those
    gaps: tuple[int, ...] = ()
    scales: Mapping[int, float] = field(default_factory=dict)  # of all gaps
    period: float = 0.0  # of any forcing, whose phase then comes last
    with_margins: bool = True

    @cached_property
    def roots(self) -> tuple[int, ...]:
        """The formulas of the aims."""
        return tuple(dict.fromkeys([aim.root for aim in self.aims if aim.root != STOP]))

    @cached_property
    def hints(self) -> int:
        """How many come first that rise on the way to the event."""
        return len(self.aims) + (self.estimand.model.graph.score >= 0)

    @cached_property
    def of_states(self) -> slice:
        """The places of the states."""
        first = self.hints + len(self.gaps)
        return slice(first, first + len(self.states))

    @cached_property
    def of_value(self) -> slice:
        """The places of those that a value is fitted to. Few states need no margins."""
        own = self.estimand
        is_plain = len(self.states) <= _FEW_STATES and not keeps_records(own.model, self.roots)
        return slice(self.of_states.start if is_plain else 0, None)

    @cached_property
    def read(self) -> list[int]:
        """The states that they are made from."""
        model = self.estimand.model
        roots = (*self.roots, *[model.graph.score] * (model.graph.score >= 0))
        return sorted({*states_read(model, roots), *self.states})

    def of(self, states: States, now: float, paths: int) -> Array:
        """By coordinate and path."""
        model, parameters = self.estimand.model, self.estimand.parameters
        found = np.zeros((self.of_states.stop + 2 * bool(self.period), paths))
        if self.with_margins:
            near = self._nearness(states, now)
            distances = dict(zip(self.roots, near.distances(), strict=True))
            margins = [_margin(aim, near, distances, states, model.stop_time) for aim in self.aims]
            if self.aims[0].root == STOP and self.estimand.time == math.inf:  # a value counts there
                pairs = zip(self.aims[1:], margins[1:], strict=True)
                margins[1:] = [own if aim.side else _both(margins[0], own) for aim, own in pairs]
            for k, margin in enumerate(margins):
                found[k] = np.arcsinh(margin)
            for k, node in enumerate(self.gaps, self.hints):
                found[k] = np.arcsinh(near.gaps[node] / self.scales[node])
        if self.with_margins and (score := model.graph.score) >= 0:
            found[len(self.aims)] = model.graph.evaluate([score], parameters, now, states)[score]
        for k, i in enumerate(self.states, self.of_states.start):
            found[k] = np.log(np.maximum(states[i], 1e-300)) if i in self.logarithmic else states[i]
        if self.period:
            angle = math.tau * now / self.period
            found[-2], found[-1] = math.cos(angle), math.sin(angle)
        if not np.isfinite(found.sum()):  # a formula need have no value before its time
            finite = np.where(np.isfinite(found), found, np.nan)
            lowest = np.nan_to_num(np.fmin.reduce(finite, axis=1, keepdims=True))
            found = np.where(np.isnan(finite), lowest, finite)
        return found

    def fitted(self, states: States, weights: Array, now: float, with_usual: bool) -> "Coordinates":
        """With the usual values and the scales that these paths show."""
        model, near = self.estimand.model, self._nearness(states, now)
        near.distances()
        if any(aim.root == STOP for aim in self.aims):
            near.distance_of_state(model.stop_time + 1)  # type: ignore[operator]
        scales = {node: _spread(gap) for node, gap in near.gaps.items()}
        gaps = [node for node in scales if len(model.graph.states_in([node])) > 1]
        aims = []
        for aim in self.aims:
            values = near.values.get(aim.root, 0.0) + np.zeros(len(weights))
            if aim.side:
                aim = aim._replace(usual=float(np.median(values)), scale=_spread(values))
            elif aim.root != STOP:
                usual = usual_value(values, weights) if with_usual else 0.0
                departures = abs(values - usual)[np.isfinite(values) & (values != usual)]
                scale = (
                    np.median(departures) if len(departures) else max(scales.values(), default=1)
                )
                aim = aim._replace(usual=usual, scale=float(scale))
            aims.append(aim)
        positive = [i for i in self.states if model.multiplicative[i] and (states[i] > 0).all()]
        return dataclasses.replace(
            self,
            aims=tuple(aims),
            scales=scales,
            gaps=tuple(gaps[:_MOST_GAPS] if len(scales) > 1 else ()),
            logarithmic=tuple(positive),
        )

    def _nearness(self, states: States, now: float) -> Nearness:
        own = self.estimand
        return Nearness(own.model, own.parameters, self.roots, states, (now, own.time), self.scales)


def first_coordinates(estimand: Estimand, aims: list[Aim], period: float) -> Coordinates:
    """Before any path has shown their scales."""
    model, aims = estimand.model, aims[:_MOST_MARGINS]
    roots = (*[aim.root for aim in aims if aim.root != STOP], *estimand.roots)
    memory, read = Memory(**model.graph.memory), {*model.graph.states_in(roots)}
    # The margins say what matters of an extreme or a first time, and so of a flag that ends a path.
    flags = [flag for time, flag in memory.first_times if not read <= {time, flag}]
    kept = {*flags, *[i for i, _ in memory.readings], *_gates(model, memory)}
    kept |= {*range(model.stepped)} - {*model.waits, *model.scores}
    states = [i for i in states_by_distance(model, roots) if i in kept]
    return Coordinates(estimand, tuple(aims), tuple(states[:_MOST_STATES]), period=period)


def _gates(model: Model, memory: Memory) -> set[int]:
    """The hidden states that let an event fire, such as the flag of one that fires once."""
    records = {i for i, *_ in (*memory.extremes, *memory.first_times)}
    stop = () if model.stop_time is None else (model.stop_time, model.stop_time + 1)
    return {*model.graph.states_in(model.graph.conditions)} - records - {*stop, *model.waits}


def aims_of(estimand: Estimand) -> list[Aim]:
    """One for the tail of each quantile, and one for each other source. Conditions come first."""
    tails, roots = estimand.tails.values(), estimand.roots
    aims = [Aim(roots[place], side=side) for place, side, _ in tails]
    others = [root for root in roots if root not in [aim.root for aim in aims]]
    others.sort(key=lambda root: estimand.model.graph.nodes[root][0] != "where")
    rates = {root for root, (_, is_rate) in zip(roots, estimand.columns, strict=True) if is_rate}
    return [*dict.fromkeys([*aims, *[Aim(root, is_rate=root in rates) for root in others]])]


def _margin(
    aim: Aim, near: Nearness, distances: Mapping[int, Any], states: States, stop_time: int | None
) -> Any:
    if aim.root == STOP:
        assert stop_time is not None
        distance = np.minimum(near.distance_of_state(stop_time + 1), _FAR)
        return np.where(states[stop_time + 1] > 0, _LEAST_HIT, -distance)
    departure = (near.values[aim.root] - aim.usual) / aim.scale
    if aim.side:
        return aim.side * departure
    distance = np.minimum(distances[aim.root], _FAR)
    if aim.is_rate:
        return -distance
    past = np.where(distance > 0, distance, abs(departure) + _LEAST_HIT)
    return np.where(departure != 0, past, -distance)


def _both(first: Array, second: Array) -> Array:
    """The margin of two events together."""
    short = np.minimum(first, 0) + np.minimum(second, 0)
    return np.where(short < 0, short, second)


def _spread(values: Array) -> float:
    """Between the outer deciles, in a normal law's deviations."""
    if not len(values := np.ravel(values)[np.isfinite(np.ravel(values))]):
        return 1.0
    low, high = np.quantile(values, [0.1, 0.9])
    return float((high - low) / 2.56 or values.std() or abs(values).max() or 1.0)
