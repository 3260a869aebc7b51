"""Rewrites quantities of the path, jumps, `once`, `stop` and equalities with hidden states."""

import dataclasses
import functools
import sys
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from sdegen.errors import ModelError
from sdegen.limits import check_size
from sdegen.model.lookups import TableFunction
from sdegen.model.notation import text_of
from sdegen.model.quantities import Quantity, is_first_time
from sdegen.model.record import Event, Jump, Model
from sdegen.model.sharing import joined
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import Frozen, Opaque, Select, above, magnitude
from sdegen.symbolic.algebra.rewrite import condition_to_core, to_core
from sdegen.symbolic.algebra.walk import distinct_nodes, rebuilt, replaced
from sdegen.symbolic.operators.operators import Operators
from sdegen.symbolic.path.exact import is_exact, is_seen_at_instants
from sdegen.symbolic.path.hidden import Extreme, FirstTime, Hidden, Reading, is_set
from sdegen.symbolic.path.proxies import Proxy, find_monotony
from sdegen.symbolic.path.thresholds import plain_switches

_EQUAL_WITHIN = 1e-12  # of the terms' sizes: wider than the margin with which a path lands
_TINY = sp.Float(1e-280)


def with_hidden_states(model: Model, stepwise: bool = False) -> tuple[Model, Hidden]:
    """The model with the added states, and what they are for. It must be in the core functions.

    With `stepwise`, jumps are never simulated exactly. Each gets a clock, which couples nearby
    paths. The switches in the coefficients, those of integrals too, get their plain forms.
    """
    model, hidden = _Rewriter(model).rewritten(stepwise)
    plain = plain_switches(model.moving_states | {model.time}, model.time)
    diffusion = {position: plain(entry) for position, entry in model.diffusion.items()}
    drift = tuple(map(plain, model.drift))
    return dataclasses.replace(model, drift=drift, diffusion=diffusion), hidden


class _Rewriter:
    def __init__(self, model: Model) -> None:
        self._model, self._time = model, model.time
        self._names = {symbol.name for symbol in (*model.states, *model.parameters)}
        self._moving = {*model.moving_states, model.time}  # with the integrals so far
        self._records: set[sp.Symbol] = set()  # the extremes that move between events
        self._assigned = {model.states[i] for event in model.events for i in event.assignments}
        self._assigned |= {model.states[i] for jump in model.jumps for i in jump.sizes}
        self._proxies = 0
        self._integrals: dict[sp.Symbol, sp.Expr] = {}
        self._memory: dict[sp.Symbol, sp.Expr] = {}  # by state, its initial value
        self._watchers: list[Extreme | FirstTime] = []
        self._readings: list[Reading] = []
        self._first_times: dict[sp.Basic, FirstTime] = {}
        self._side_changes: list[tuple[str, sp.Basic, sp.Symbol]] = []
        self._done: dict[sp.Basic, sp.Basic] = {}
        self._stop: dict[sp.Symbol, sp.Expr] = {}
        self._path_time = self._output_time = model.time
        if any(event.stop for event in model.events):
            time, flag = self._remember("stop time"), self._remember("stopped")
            self._stop = {time: model.time, flag: sp.S.One}
            self._path_time = Select(is_set(flag), time, model.time)
            self._output_time = Select(above(model.time, sys.float_info.max), time, model.time)

    @functools.cached_property
    def _operators(self) -> Operators:
        return Operators(self._model)

    def rewritten(self, stepwise: bool) -> tuple[Model, Hidden]:
        model = self._model
        observables = {name: self._observable(value) for name, value in model.observables.items()}
        changes = [self._event(event) for event in model.events]
        changes += [
            (Event(label, condition, (), None, {}), {side: -side})
            for label, condition, side in self._side_changes
        ]
        rates = tuple(to_core(jump.rate) for jump in model.jumps)
        compensators = {self._done.get(own) for own in model.compensators}
        watched = [value for state, value in self._integrals.items() if state not in compensators]
        watched += [event.condition for event, _ in changes if event.condition is not None]
        watched += [watcher.watched for watcher in self._watchers]
        exact = not stepwise and is_exact(model, self._integrals, watched, rates)
        extremes = (watcher.value for watcher in self._watchers if isinstance(watcher, Extreme))
        exact = exact and all(is_seen_at_instants(value, model) for value in extremes)
        starts = [sp.S.Zero] * len(self._integrals)
        changes += [self._jump(jump, exact) for jump in model.jumps]
        waits = range(model.draws, model.draws + len(self._integrals) - len(starts))
        starts += [-sp.log(slot("uniform", j)) for j in waits]
        states = (*model.states, *self._integrals, *self._memory)
        indices = {state: i for i, state in enumerate(states)}
        hidden = Hidden(
            visible=len(model.states) - model.scores,
            stepped=len(states) - len(self._memory),
            watchers=tuple(self._watchers),
            readings=tuple(self._readings),
            stop_time=next(iter(self._stop), None),
            events=tuple(
                event._replace(assignments={indices[state]: new for state, new in assigned.items()})
                for event, assigned in changes
            ),
            rates=rates,
            exact=exact,
            compensators=tuple(i for state, i in indices.items() if state in compensators),
        )
        zero = (sp.S.Zero,)
        return dataclasses.replace(
            model,
            states=states,
            drift=(*model.drift, *self._integrals.values(), *zero * len(self._memory)),
            initial=(*model.initial, *starts, *self._memory.values()),
            draws=model.draws + len(waits),
            observables=observables,
        ), hidden

    def _symbol(self, name: str) -> sp.Symbol:
        while name in self._names:
            name += "'"
        self._names.add(name)
        return sp.Symbol(name, real=True)

    def _remember(self, name: str, start: int = 0) -> sp.Symbol:
        state = self._symbol(name)
        self._memory[state] = sp.S(start)
        return state

    def _event(self, event: Event) -> tuple[Event, dict[sp.Symbol, sp.Expr]]:
        changes = {self._model.states[i]: to_core(new) for i, new in event.assignments.items()}
        condition = event.condition
        if condition is not None:
            _check_is_open(condition, event.label)
            condition = self._without_equalities(condition_to_core(condition), event.label)
        if event.once and not event.stop:
            flag = self._remember(f"{event.label} has fired")
            condition, changes[flag] = joined(sp.And, [condition, is_set(flag).negated]), sp.S.One
        return event._replace(
            condition=condition,
            times=tuple(map(to_core, event.times)),
            period=None if event.period is None else to_core(event.period),
        ), changes | (self._stop if event.stop else {})

    def _jump(self, jump: Jump, exact: bool) -> tuple[Event, dict[sp.Symbol, sp.Expr]]:
        """A jump as an event. It fires when its integrated rate has used up an exponential variate.

        See Anderson (2007).
        """
        states = self._model.states
        changes = {states[i]: states[i] + Opaque(to_core(size)) for i, size in jump.sizes.items()}
        event = Event(f"the process {jump.name!r}", None, (), None, {}, jump.draws)
        if exact:
            return event, changes
        wait = self._symbol(f"wait for {jump.name}")
        self._integrals[wait] = -to_core(jump.rate)
        changes[wait] = -sp.log(slot("uniform", jump.draws))
        due = above(0, wait, strictly=False)
        return event._replace(condition=due, draws=jump.draws + 1), changes

    def _observable(self, expression: sp.Expr) -> sp.Expr:
        if self._stop:
            # A test of whether a time has come needs no t, and must be read before t is replaced.
            tests = {n: n for n in distinct_nodes([expression]) if self._has_come(n) is not None}
            expression = replaced(expression, {self._time: self._output_time} | tests)
        return self._expanded(expression)

    def _has_come(self, node: sp.Basic) -> sp.Basic | None:
        """`first_time(c) <= t` and its negation, as tests of a flag."""
        if isinstance(node, Relational):
            test = node.reversed if node.lhs == self._time else node
            if is_first_time(test.lhs) and test.rhs == self._time and test.rel_op in ("<=", ">"):
                come = is_set(self._first_time(test.lhs).flag)
                return come if test.rel_op == "<=" else come.negated
        return None

    def _expanded(self, node: sp.Basic) -> sp.Basic:
        if node not in self._done:
            if isinstance(node, Quantity):
                self._done[node] = self._quantity(node)
                check_size("quantities of the path", len(self._memory) // 2 - self._proxies)
            elif (come := self._has_come(node)) is not None:
                self._done[node] = come
            elif node.is_Add:
                self._done[node] = self._sum(node.args)
            else:
                self._done[node] = rebuilt(node, [*map(self._expanded, node.args)])
        return self._done[node]

    def _sum(self, terms: Sequence[sp.Expr]) -> sp.Expr:
        """Rewrite a sum. Like terms at many given times, as in an Asian option, share one total."""
        alike: dict[sp.Expr, list[sp.Expr]] = {}
        for term in terms:
            varying = [name for name in symbols_in(term) if name not in self._model.parameters]
            quantity: Any = next(iter(varying)) if len(varying) == 1 else None
            if getattr(quantity, "function", "") == "value_at" and not is_first_time(
                quantity.operands[1]
            ):
                value = replaced(term, {quantity: to_core(quantity.operands[0])})
                alike.setdefault(value, []).append(term)
        parts, gathered = [], set()
        for value, group in alike.items():
            if len(group) > 1:
                times = [
                    symbol.operands[1]
                    for term in group
                    for symbol in symbols_in(term)
                    if isinstance(symbol, Quantity)
                ]
                name, factors = f"sum of value_at({text_of(value)})", self._constants_in(group[0])
                parts.append(self._read(name, value, [*map(to_core, times)], factors))
                gathered.update(group)
        return sp.Add(*parts, *(self._expanded(term) for term in terms if term not in gathered))

    def _constants_in(self, term: sp.Expr) -> tuple[str, ...]:
        """The names of its parameters and tables, apart from those within a quantity."""
        names = {symbol.name for symbol in symbols_in(term) & self._model.parameters.keys()}
        lookups = (node for node in distinct_nodes([term]) if isinstance(node, TableFunction))
        return tuple(sorted(names.union(node.table.name for node in lookups)))

    def _read(
        self,
        name: str,
        value: sp.Expr,
        times: Sequence[sp.Expr | FirstTime],
        factors: tuple[str, ...] = (),
    ) -> sp.Expr:
        """The sum of `value` at these times. Those still to come take its present value."""
        value = self._expanded(value)
        state, count = self._remember(name), self._remember(f"count of {name}")
        self._readings += [Reading(state, count, value, time, factors) for time in times]
        present = replaced(value, {self._time: self._path_time})
        pending = state + (len(times) - count) * present if len(times) > 1 else present
        return Select(above(count, len(times) - sp.S.Half), state, pending)

    def _quantity(self, quantity: Quantity) -> sp.Expr:
        if is_first_time(quantity):
            first = self._first_time(quantity)
            return Select(is_set(first.flag), first.state, sp.oo)
        if quantity.function == "value_at":
            value, given = quantity.operands
            time = self._first_time(given) if is_first_time(given) else to_core(given)
            return self._read(quantity.name, to_core(value), [time])
        value = self._expanded(to_core(quantity.operands[0]))
        if quantity.function == "time_integral":
            state = self._symbol(quantity.name)
            self._integrals[state] = value
            self._moving.add(state)
            return state
        state = self._remember(quantity.name)
        if symbols_in(value) & self._moving or symbols_in(value) & self._records:
            self._records.add(state)
        sign = 1 if quantity.function == "running_max" else -1
        self._watchers.append(Extreme(state, sign, value, self._proxy(quantity.name, value)))
        return state

    def _proxy(self, name: str, value: sp.Expr) -> Proxy | None:
        used = symbols_in(value)
        moving = used & self._moving
        monotony = find_monotony(value, moving | {s for s in used if s in self._memory})
        if not moving or not monotony:
            return None
        self._proxies += 1
        peak, seen = self._remember(f"peak within {name}"), self._remember(f"last peak of {name}")
        may_jump = any(s in self._assigned or s in self._memory for s in used)
        return Proxy(monotony, peak, seen, may_jump)

    def _first_time(self, quantity: Quantity) -> FirstTime:
        if quantity not in self._first_times:
            _check_is_open(quantity.operands[0], quantity.name)
            condition = self._expanded(condition_to_core(quantity.operands[0]))
            condition = self._without_equalities(condition, quantity.name)
            state, flag = self._remember(quantity.name), self._remember(f"{quantity.name} has come")
            self._first_times[quantity] = FirstTime(state, flag, condition)
            self._watchers.append(self._first_times[quantity])
        return self._first_times[quantity]

    def _without_equalities(self, condition: sp.Basic, label: str) -> sp.Basic:
        """Rewrite each equality as a change of side, which a hidden state remembers."""
        tests = [node for node in distinct_nodes([condition]) if isinstance(node, sp.Eq | sp.Ne)]
        moving, changes = self._moving, {}
        for test in tests:
            if self._records & symbols_in(test):
                raise ModelError(
                    f"The condition of {label} holds the equality {text_of(test)}, which a running "
                    "extreme passes between two steps. Write it with >= or <=."
                )
            if moving.isdisjoint(symbols_in(test)):
                continue
            gap = test.lhs - test.rhs
            if self._operators.lk(gap):
                raise ModelError(
                    f"The condition of {label} holds the equality {text_of(test)}, but noise moves "
                    "it, so a path that meets it does so infinitely often. Write the side that "
                    "the path comes from, with >= or <=."
                )
            side = self._remember(f"side of {text_of(gap)}", 1)
            sizes = sp.Add(*map(magnitude, (*sp.Add.make_args(gap), *symbols_in(gap) & moving)))
            passed = above(-side * gap, Frozen(_EQUAL_WITHIN * sizes, _TINY))
            self._side_changes.append((label, passed, side))
            meets = joined(sp.And, [above(0, side * gap, strictly=False), passed.negated])
            changes[test] = meets if isinstance(test, sp.Eq) else sp.Not(meets).to_nnf(False)
        return replaced(condition, changes)


def _check_is_open(condition: sp.Basic, label: str) -> None:
    if isinstance(condition, BooleanAtom):
        raise ModelError(
            f"SymPy has already decided that the condition of {label} is {condition}, as it does "
            "for x <= 0 if x was declared positive. Make its symbols with no assumptions."
        )
