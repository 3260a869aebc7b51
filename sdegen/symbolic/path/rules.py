"""Derives all that the kernel needs for a model's events, walls and quantities of the path."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import islice
from typing import NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from sdegen.errors import ModelError
from sdegen.model.record import Event, Model
from sdegen.model.sharing import extreme
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import Clip, Opaque, Select, above, magnitude
from sdegen.symbolic.algebra.walk import as_written, distinct_nodes, replaced
from sdegen.symbolic.hazards.approach import variance_rate
from sdegen.symbolic.operators.operators import Operators
from sdegen.symbolic.path.conditions import Conditions, rough_parts, with_tests
from sdegen.symbolic.path.flips import Flips
from sdegen.symbolic.path.hidden import Extreme, FirstTime, Hidden, is_set
from sdegen.symbolic.path.known_times import uses_of_time
from sdegen.symbolic.path.monitors import Monitor, size_of
from sdegen.symbolic.path.proxies import updates
from sdegen.symbolic.path.rounding import Rounding
from sdegen.symbolic.path.thresholds import Comparison
from sdegen.symbolic.path.time_switches import switches_in_time
from sdegen.symbolic.stable.stabilise import Stabiliser
from sdegen.symbolic.steps.boundary import TINY

_MARGIN, _LEAST_MARGIN = 8 * 2.0**-52, 1e-290
_JUST_BEYOND = 1e-300
_MOST_SPEEDS = 8  # of one clock. The cases of a drift double with each of its switches.

Updates = Sequence[tuple[sp.Symbol, sp.Expr]]  # each sees what those before it left


class PathRules(NamedTuple):
    """Expressions of the states, the time and some slots."""

    monitors: tuple[Monitor, ...]  # the guards, then the extremes, then the walls
    margins: tuple[sp.Expr, ...]  # by guard: how far beyond its threshold a path lands
    conditions: Mapping[int, sp.Basic]  # by event
    effects: tuple[Mapping[sp.Symbol, sp.Expr], ...]  # by event
    begin: Updates  # at the start of a path
    watch: Updates  # at each instant, and after each event in it
    read: Updates  # after all of them
    read_at_times: Mapping[sp.Expr, sp.Expr]  # each value of a `value_at` at a given time, as read
    rates: tuple[sp.Expr, ...]  # by counting process
    timed: Mapping[sp.Basic, Set[int]]  # switches in t to land on, and the states that need each
    located: frozenset[sp.Expr]  # switches in the coefficients that need no short steps
    records_matter: bool  # a new extreme can change a condition or another record
    has_clocks: bool  # some comparison flips with no noise, and so may do so on an instant
    time_grid: sp.Expr  # of the times at which they do; see grids.py


def derive_path_rules(model: Model, hidden: Hidden, operators: Operators) -> PathRules | None:
    """The rules, or None for a model with no events, walls or quantities of the path."""
    if not (hidden.events or hidden.watchers or hidden.readings or model.walls):
        return None
    return _Builder(model, hidden, operators).rules()


class _Builder:
    def __init__(self, model: Model, hidden: Hidden, operators: Operators) -> None:
        self._model, self._hidden, self._operators = model, hidden, operators
        self._moving, self._varying = model.moving_states, model.time_and_states
        self._changing, self._indices = self._moving | {model.time}, model.state_indices
        self._stabilise = Stabiliser(self._varying)
        self._rounding = Rounding(model, hidden)
        self._extremes = [watcher for watcher in hidden.watchers if isinstance(watcher, Extreme)]
        self._ranks = {record.state: j for j, record in enumerate(self._extremes)}
        self._parser = parser = Conditions(model)
        self._events = {
            number: self._parsed(event.condition, event.label)
            for number, event in enumerate(hidden.events)
            if event.condition is not None
        }
        self._first_times = {
            watcher: self._parsed(self._with_present(watcher.condition), watcher.state.name)
            for watcher in hidden.watchers
            if isinstance(watcher, FirstTime)
        }
        coefficients = distinct_nodes(model.coefficients)
        self._switches = [as_written(node) for node in coefficients if isinstance(node, Relational)]
        comparisons = parser.crossing | parser.timed
        waits = set(
            model.states[hidden.stepped - len(hidden.rates) * (not hidden.exact) : hidden.stepped]
        )
        self._clocks = {
            name: comparison
            for name, comparison in comparisons.items()
            if not operators.lk(comparison.gap) and waits.isdisjoint(symbols_in(comparison.gap))
        }
        self._tests = {name: self._test(comparison) for name, comparison in comparisons.items()}
        self._instant_tests = {
            name: self._instant_test(name, comparison) for name, comparison in comparisons.items()
        }

    def rules(self) -> PathRules:
        hidden, parser = self._hidden, self._parser
        for number, formula in self._events.items():
            self._check_leaves_threshold(hidden.events[number], formula)
        clock_switches = [test for test in self._switches if self._follows_a_clock(test)]
        pending = [test & is_set(first.flag).negated for first, test in self._first_times.items()]
        waits = {
            name: self._wait(comparison)
            for name, comparison in parser.crossing.items()
            if self._operators.lk(comparison.gap)
        }
        conditions = [*self._events.values(), *pending]
        flips, served = (
            Flips(conditions, self._tests, parser.crossing.keys(), waits),
            self._served(),
        )
        guards = [
            self._guard(parser.owners[name], comparison, flips.matter(name), served[name])
            for name, comparison in parser.crossing.items()
        ]
        margins = [self._margin(c, j) for j, c in enumerate(parser.crossing.values())]
        for comparison in map(Comparison.of, clock_switches):
            guards.append(self._guard(f"the switch at {comparison.test}", comparison, sp.true))
            margins.append(self._margin(comparison, len(margins)))
        records = {record.state for record in self._extremes}
        clocks = [*self._clocks.values(), *map(Comparison.of, clock_switches)]
        return PathRules(
            monitors=(*guards, *self._extreme_monitors(), *self._wall_monitors()),
            margins=tuple(margins),
            conditions={n: self._holds(formula) for n, formula in self._events.items()},
            effects=tuple(map(self._effect, range(len(hidden.events)))),
            begin=[*self._begin()],
            watch=[*self._watch()],
            read=[*self._read()],
            read_at_times={
                reading.value: self._rounding.on_the_instant(reading.value)
                for reading in hidden.readings
                if not isinstance(reading.time, FirstTime)
            },
            rates=tuple(self._rounding.of_rate(self._stabilise(rate)) for rate in hidden.rates),
            timed=self._timed(served),
            located=frozenset(test.lhs - test.rhs for test in clock_switches),
            records_matter=any(record.proxy for record in self._extremes)
            or any(records & symbols_in(watcher.watched) for watcher in hidden.watchers),
            has_clocks=bool(clocks),
            time_grid=self._time_grid(clocks),
        )

    def _wait(self, comparison: Comparison) -> sp.Expr:
        """The time in which its noise covers the way to its threshold."""
        function = self._function(comparison)
        return Opaque(function) ** 2 / Opaque(variance_rate(function, self._operators) + TINY)

    def _served(self) -> Mapping[sp.Symbol, set[int]]:
        """By comparison: the states that its events and first times set."""
        events, served = self._hidden.events, defaultdict[sp.Symbol, set[int]](set)
        for formula, states in (
            *((test, events[number].assignments) for number, test in self._events.items()),
            *((test, [self._indices[first.flag]]) for first, test in self._first_times.items()),
        ):
            for name in symbols_in(formula):
                served[name].update(states)
        return served

    def _timed(self, served: Mapping[sp.Symbol, set[int]]) -> Mapping[sp.Basic, set[int]]:
        hidden, found = self._hidden, defaultdict[sp.Basic, set[int]](set)
        for name, comparison in self._parser.timed.items():
            found[comparison.test].update(served[name])
        for event, rate in zip(hidden.events[hidden.first_jump :], hidden.rates, strict=True):
            for use in uses_of_time(rate, self._model.time) if hidden.exact else ():
                found[rate if use == self._model.time else use].update(event.assignments)
        for record in self._extremes:
            for switch in switches_in_time(record.value, self._model):
                found[switch].add(self._indices[record.state])
        return dict(found)

    def _time_grid(self, clocks: Sequence[Comparison]) -> sp.Expr:
        """It serves the comparisons with noise too, as a parameter may switch that off."""
        operators = self._operators
        noisy = [c for c in self._parser.crossing.values() if operators.lk(c.gap)]
        return self._rounding.grids.of_time(
            (gap, speed)
            for gap in (comparison.gap for comparison in (*clocks, *noisy))
            for speed in islice(_arms(operators.along_drift(gap)), _MOST_SPEEDS)
            if speed != 0
        )

    def _parsed(self, condition: sp.Basic, label: str) -> sp.Basic:
        return self._rounding.of_counts(self._parser.parsed(condition, label))

    def _with_present(self, condition: sp.Basic) -> sp.Basic:
        """Replace each running extreme by the extreme of its stored and its present value."""
        rank = len(self._extremes)
        while earlier := [
            j for s in symbols_in(condition) if (j := self._ranks.get(s, rank)) < rank
        ]:
            record = self._extremes[rank := max(earlier)]
            either = extreme(sp.Max if record.sign > 0 else sp.Min, [record.state, record.value])
            condition = replaced(condition, {record.state: either})
        return condition

    def _function(self, comparison: Comparison) -> sp.Expr:
        """left - right, each side computed as written, so the sign agrees with the user's test."""
        left, right = (
            side if side.is_Atom else Opaque(self._stabilise(side))
            for side in comparison.shifted[:2]
        )
        return left - right

    def _test(self, comparison: Comparison) -> sp.Basic:
        return above(self._just_after(comparison), 0, strictly=comparison.strict)

    def _just_after(self, comparison: Comparison) -> sp.Expr:
        """left - right just after the present instant, and so on its side for the next step."""
        ahead = {self._model.time: slot("ahead")} if self._is_timed(comparison) else {}
        return replaced(self._function(comparison), ahead)

    def _is_timed(self, comparison: Comparison) -> bool:
        return self._moving.isdisjoint(symbols_in(comparison.gap))

    def _instant_test(self, name: sp.Symbol, comparison: Comparison) -> sp.Basic:
        """On an instant, the sides of a comparison that flips within it are equal."""
        function = self._just_after(comparison)
        if name in self._clocks:
            rounding, speed = self._rounding, self._operators.along_drift(comparison.gap)
            on = rounding.on_threshold(rounding.on_the_instant(self._function(comparison)), speed)
            function = Select(is_set(slot("on_instant")), on, function)
        domain = self._stabilise(self._parser.domains[name])
        return above(function + domain, 0, strictly=comparison.strict)

    def _holds(self, formula: sp.Basic) -> sp.Basic:
        return with_tests(formula, self._instant_tests)

    def _guard(
        self, label: str, comparison: Comparison, watched: sp.Basic, serves: Iterable[int] = ()
    ) -> Monitor:
        holds = self._test(comparison)
        level = (
            Select(holds, 0, _JUST_BEYOND) if comparison.strict else Select(holds, _JUST_BEYOND, 0)
        )
        return Monitor(
            label,
            self._function(comparison),
            Select(holds, -1, 1),
            Select(watched, level, sp.oo),
            timed=self._is_timed(comparison),
            serves=frozenset(serves),
        )

    def _margin(self, comparison: Comparison, number: int) -> sp.Expr:
        """How far beyond the threshold a path lands. It is 0 if landing exactly on it is safe."""
        margin = _MARGIN * (
            size_of(comparison.gap, self._model, self._operators)
            + sp.Add(*map(magnitude, sp.Add.make_args(comparison.gap)))
        )
        margin += _LEAST_MARGIN + 2 * comparison.slack  # so that it holds as it was written too
        states = symbols_in(comparison.gap) & self._moving
        if not states or not states.isdisjoint(self._landing_beyond):
            return margin
        return Select(above(slot("level", number), 0), margin, 0)

    @functools.cached_property
    def _landing_beyond(self) -> frozenset[sp.Symbol]:
        """The states in a switch, or in a comparison that is not plain."""
        formulas = [*self._events.values(), *self._first_times.values()]
        literals = {part for formula in formulas for part in _literals(formula)}
        crossing = self._parser.crossing.items()
        gaps = [c.gap for name, c in crossing if not self._is_plain(name, c, literals)]
        return frozenset().union(*map(symbols_in, [*self._switches, *gaps]))

    def _is_plain(self, name: sp.Symbol, comparison: Comparison, literals: Set[sp.Basic]) -> bool:
        """Whether it compares a state with a constant, in conditions that hold at equality."""
        sides, varying = comparison[:2], self._varying
        return (
            comparison.slack == 0
            and all(side.is_Symbol or varying.isdisjoint(symbols_in(side)) for side in sides)
            and (name if comparison.strict else ~name) not in literals
            and self._model.time not in sides
        )

    def _follows_a_clock(self, test: Relational) -> bool:
        """Whether a switch is met at one steady speed, as the end of a refractory period is."""
        gap, changing = test.lhs - test.rhs, self._changing
        if isinstance(test, sp.Eq | sp.Ne) or not self._operators.states_in(gap):
            return False
        if self._operators.lk(gap) or rough_parts(gap, changing):
            return False
        speeds = set(_arms(self._operators.along_drift(gap))) - {0}
        return len(speeds) == 1 and changing.isdisjoint(symbols_in(*speeds))

    def _check_leaves_threshold(self, event: Event, formula: sp.Basic) -> None:
        crossing = self._parser.crossing
        gaps = [self._parser.written[name] for name in symbols_in(formula) if name in crossing]
        if event.stop or not any(map(self._operators.lk, gaps)):
            return
        new = {self._model.states[i]: value for i, value in event.assignments.items()}
        still = (test for test in distinct_nodes([formula]) if isinstance(test, Relational))
        unmoved = all(new.keys().isdisjoint(symbols_in(test)) for test in still)
        if unmoved and all((after := replaced(gap, new)) == gap or after.is_zero for gap in gaps):
            raise ModelError(
                f"The {event.label} leaves a diffusing path on its threshold, which it then "
                "crosses infinitely often. Give it once=True or stop=True, or assign a value away "
                "from the threshold. To reflect the path, use walls."
            )

    def _extreme_monitors(self) -> Iterator[Monitor]:
        for state, sign, value, proxy in self._extremes:
            label = state.name
            if proxy:
                monotony = proxy.monotony
                state, sign, value = proxy.state, sign * monotony.sign, monotony.argument
            if symbols_in(value) & self._changing:
                place = self._indices[state]
                yield Monitor(label, self._stabilise(value), sp.S(sign), sign * state, place)

    def _wall_monitors(self) -> Iterator[Monitor]:
        for i, ends in self._model.walls.items():
            state = self._model.states[i]
            for sign, end in zip((-1, 1), ends, strict=True):
                if end is not None and state in self._moving:
                    yield Monitor(f"the wall of {state}", state, sp.S(sign), sign * end, i, True)

    def _within_walls(self, i: int, value: sp.Expr) -> sp.Expr:
        if i not in self._model.walls:
            return value
        lower, upper = self._model.walls[i]
        return Clip(value, -sp.oo if lower is None else lower, sp.oo if upper is None else upper)

    def _effect(self, number: int) -> dict[sp.Symbol, sp.Expr]:
        rounding, is_jump, effect = self._rounding, number >= self._hidden.first_jump, {}
        # A jump's time is random, and coincides with none.
        settled = rounding.of_counts if is_jump else rounding.on_the_instant
        for i, value in self._hidden.events[number].assignments.items():
            state, new = self._model.states[i], settled(self._stabilise(value))
            # An event may find a moving state just beyond a threshold, where it must stay.
            if i < self._hidden.visible and (is_jump or state not in self._moving):
                new = rounding.grids.kept(state, new)
            effect[state] = self._within_walls(i, new)
        return effect

    def _begin(self) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
        for i in self._model.walls:
            yield self._model.states[i], self._within_walls(i, slot("x", i))
        yield from self._watch(first=True)

    def _watch(self, first: bool = False) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
        for watcher in self._hidden.watchers:
            if isinstance(watcher, FirstTime):
                yield watcher.state, Select(is_set(watcher.flag), watcher.state, self._model.time)
                holds = self._holds(self._first_times[watcher])
                yield watcher.flag, Select(is_set(watcher.flag), 1, Select(holds, 1, 0))
            elif proxy := watcher.proxy:
                state, sign, value, _ = watcher
                yield from updates(state, sign, value, proxy, self._computed, first)
            else:
                value = self._computed(watcher.value)
                either = sp.Max if watcher.sign > 0 else sp.Min
                yield watcher.state, value if first else extreme(either, [watcher.state, value])

    def _computed(self, value: sp.Expr) -> sp.Expr:
        rounding, timed = self._rounding, switches_in_time(value, self._model)
        return (rounding.on_the_instant if timed else rounding.of_counts)(self._stabilise(value))

    def _read(self) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
        for state, flag, value, time, _ in self._hidden.readings:
            if isinstance(time, FirstTime):
                due = sp.And(is_set(time.flag), is_set(flag).negated)
                value = self._rounding.on_the_instant(self._stabilise(value))
                yield state, Select(due, value, state)
                yield flag, time.flag


def _literals(formula: sp.Basic) -> Iterator[sp.Basic]:
    if isinstance(formula, sp.And | sp.Or):
        yield from (literal for part in formula.args for literal in _literals(part))
    else:
        yield formula


def _arms(value: sp.Expr) -> Iterator[sp.Expr]:
    choice = next((node for node in distinct_nodes([value]) if isinstance(node, Select)), None)
    if choice is None:
        yield value
    else:
        yield from (
            leaf for arm in choice.args[1:] for leaf in _arms(replaced(value, {choice: arm}))
        )
