"""Reads each event of a file, and what it depends on."""

import math
from collections.abc import Collection, Iterator, Mapping, Set
from typing import NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from sdegen.model.sbml.counts import rounded_if_near
from sdegen.model.sbml.formulas import has_math
from sdegen.model.sbml.operators import as_test, as_value
from sdegen.model.sbml.refusals import Element, refuse
from sdegen.model.sbml.values import Values
from sdegen.model.sharing import found_in, substituted

_SAME_TIME = 1e-12  # relative, and more than the rounding within which two times are one instant


class Moment(NamedTuple):
    """When a trigger on time alone turns true."""

    time: sp.Expr
    is_strict: bool  # it does so only just after that time


class FileEvent(NamedTuple):
    """An event as the file has it."""

    element: Element
    name: str
    trigger: sp.Basic
    moment: Moment | None
    held_before: bool  # the trigger counts as true before the start, so it cannot fire there
    values: Mapping[str, sp.Expr]  # by the id that each is for
    writes: frozenset[sp.Symbol]
    priority: sp.Expr | None

    def may_coincide(self, other: "FileEvent") -> bool:
        """Whether the two can be due at one instant."""
        if self.moment is None or other.moment is None:
            return True
        a, b = self.moment.time, other.moment.time
        return not (a.is_number and b.is_number) or math.isclose(a, b, rel_tol=_SAME_TIME)


def read_events(values: Values, noisy: Set[sp.Symbol]) -> Iterator[FileEvent]:
    """Those that can fire and change something. Noise moves the states `noisy`."""
    contents = values.contents
    for number, element in enumerate(contents.model.getListOfEvents(), 1):
        delay, priority = element.getDelay(), element.getPriority()
        if has_math(delay) and not as_value(values.math(delay)).is_zero:
            refuse(delay, "cannot be simulated: sdegen executes an event as soon as it triggers.")
        assignments = contents.assignments_of(element)
        if not assignments or not has_math(element.getTrigger()):
            continue
        trigger = as_test(values.math(element.getTrigger()))
        held_before = element.getLevel() < 3 or element.getTrigger().getInitialValue()
        if trigger is sp.false or (trigger is sp.true and held_before):
            continue
        if substituted(trigger, {values.time: sp.S.Zero}) is sp.false:
            held_before = False
        new = {name: as_value(values.math(setter)) for name, setter in assignments.items()}
        writes = frozenset(effect(new, values, ()))
        _check_crossings_are_few(element, trigger, writes, noisy)
        yield FileEvent(
            element,
            element.getId() or f"event {number}",
            trigger,
            _moment(trigger, values),
            held_before,
            new,
            writes,
            as_value(values.math(priority)) if has_math(priority) else None,
        )


def _check_crossings_are_few(
    element: Element, trigger: sp.Basic, writes: Set[sp.Symbol], noisy: Set[sp.Symbol]
) -> None:
    equalities = found_in(trigger, sp.Eq | sp.Ne)
    if any(test.free_symbols & noisy for test in equalities):
        problem = "tests a diffusing amount for equality, which it then meets"
    elif trigger.free_symbols & noisy and not trigger.free_symbols & writes:
        problem = "leaves a diffusing amount on its threshold, which it then crosses"
    else:
        return
    refuse(element, f'{problem} infinitely often. Read the file with kind="jumps".')


def effect(
    new: Mapping[str, sp.Expr], values: Values, counted: Collection[str]
) -> dict[sp.Symbol, sp.Expr]:
    """The states that result from giving ids these values.

    A concentration is one in its compartment as that was before. A new size keeps the amounts.
    """
    symbols, states = values.symbols, {}
    for name, value in new.items():
        scale = values.state_scale(name)
        amount = (
            sp.Add(*(scale * term for term in sp.Add.make_args(value))) if scale != 1 else value
        )
        is_inexact = name in counted and scale != 1 and not _is_whole(amount, counted)
        states[symbols.states[name]] = rounded_if_near(amount) if is_inexact else amount
    diluted = {}
    for name in sorted(symbols.concentrations):
        state, before = symbols.states[name], values.scale(name)
        if (after := substituted(before, states)) != before:
            diluted[state] = states.get(state, state) * before / after
    return states | diluted


def _is_whole(amount: sp.Expr, counted: Collection[str]) -> bool:
    if amount.is_Add or amount.is_Mul:
        return all(_is_whole(part, counted) for part in amount.args)
    return bool(amount.is_Integer or (amount.is_Symbol and amount.name in counted))


def _moment(trigger: sp.Basic, values: Values) -> Moment | None:
    """For a trigger such as time >= 25, which turns true once, at a time known in advance."""
    if trigger is sp.true:
        return Moment(sp.S.Zero, is_strict=False)
    time = values.time
    if not isinstance(trigger, Relational) or isinstance(trigger, sp.Ne):
        return None
    if not trigger.free_symbols.isdisjoint(values.symbols.states.values()):
        return None
    is_equality = isinstance(trigger, sp.Eq)
    gap = trigger.lhs - trigger.rhs if is_equality else trigger.gts - trigger.lts
    rest, term = gap.as_independent(time, as_Add=True)
    slope = term / time
    if not (slope.is_Number and (slope > 0 or (is_equality and slope < 0))):
        return None
    return Moment(-rest / slope, trigger.rel_op in ("<", ">"))
