"""Finds the kinks and jumps in the coefficients, which Δ* cannot see."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from sdegen.model.record import Model
from sdegen.model.symbols import setting, slot
from sdegen.symbolic.calculus import Operators, symbols_in
from sdegen.symbolic.nodes import Largest, magnitude
from sdegen.symbolic.switching_times import Stop, times_where
from sdegen.symbolic.walk import distinct_nodes, is_singular

_DEVIATIONS = 2  # of the noise in one step, kept between a path and a switch
_TINY = 1e-150  # keeps 0/0 out of the rate on the switch itself
_CLOCK_FLOOR = 1e-9  # a path crosses a switch in t once, so it can afford to creep up on it


class Switches(NamedTuple):
    """What the stepper must do about the model's switches."""

    stops: tuple[Stop, ...]
    in_time: bool  # some switch depends on t alone
    in_state: bool
    shortening: sp.Expr  # the factor, if above 1, by which to shorten the step `wanted`
    singular_rate: sp.Expr  # how soon a switch under a root or a logarithm may be reached


def find_switches(model: Model, operators: Operators) -> Switches:
    """Stops for the switching times that have a closed form, and shorter steps for the rest."""
    nodes = list(distinct_nodes([*model.drift, *model.diffusion.values()]))
    stops: list[Stop] = []
    state_guards, clock_guards, in_time = [], [], False
    for guard in _guards(nodes):
        if operators.states_in(guard):
            state_guards.append(guard)
        elif model.time in symbols_in(guard):
            in_time = True
            found = times_where(guard, sp.S.Zero, model.time)
            stops += found or []
            clock_guards += [guard] if found is None else []

    def rate(guards: Iterable[sp.Expr]) -> sp.Expr:
        return Largest(*(_approach_rate(guard, operators) for guard in guards))

    def shortening(guards: list[sp.Expr], floor: sp.Expr) -> sp.Expr:
        return sp.Min(slot("wanted") * rate(guards), 1 / floor, evaluate=False) if guards else 0

    under_roots = distinct_nodes(node.args[0] for node in nodes if is_singular(node))
    return Switches(
        stops=tuple(dict.fromkeys(stops)),
        in_time=in_time,
        in_state=bool(state_guards),
        shortening=Largest(
            shortening(state_guards, setting("switch_floor")),
            shortening(clock_guards, sp.Float(_CLOCK_FLOOR)),
        ),
        singular_rate=rate(filter(operators.states_in, _guards(under_roots))),
    )


def _guards(nodes: Iterable[sp.Basic]) -> list[sp.Expr]:
    """Expressions that are 0 where a coefficient switches."""
    guards = []
    for node in nodes:
        if isinstance(node, Relational):
            guards.append(node.lhs - node.rhs)
        elif isinstance(node, sp.Abs):
            guards.append(node.args[0])
        elif isinstance(node, sp.Max | sp.Min):
            guards += [a - b for a, b in itertools.combinations(node.args, 2)]
        elif isinstance(node, sp.floor | sp.Mod):
            value, period = (*node.args, sp.S.One)[:2]
            guards.append(sp.Mod(value + period / 2, period, evaluate=False) - period / 2)
    return list(dict.fromkeys(guards))


def _approach_rate(guard: sp.Expr, operators: Operators) -> sp.Expr:
    """One over the time that drift and noise need to bring `guard` to 0."""
    distance = magnitude(guard) + _TINY
    variance = sp.Add(*(entry**2 for entry in operators.lk(guard).values()))
    speed = magnitude(operators.along_drift(guard))
    return _DEVIATIONS**2 * variance / distance**2 + speed / distance
