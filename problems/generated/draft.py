"""A model and its call, as plain SymPy."""

import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from sympy import Basic, Expr, Function, Symbol, Tuple, floor, ordered, sqrt, sympify

from problems.generated.notation import NOISES, dt, poisson, real

Ends = tuple[Expr | None, Expr | None]


class Event(NamedTuple):
    kind: Literal["when", "at", "every"]
    trigger: Basic  # the condition, the times, or the period and the start
    assignments: dict[Symbol, Expr]
    stop: bool = False

    def instants(self, horizon: Expr) -> list[Expr]:
        if self.kind == "every":
            period, start = self.trigger
            return [start + k * period for k in range(floor((horizon - start) / period) + 1)]
        return [time for time in self.trigger if time <= horizon] if self.kind == "at" else []


def when(condition: Basic, assignments: dict | None = None, stop: bool = False) -> Event:
    return Event("when", condition, assignments or {}, stop)


def at(times: Iterable[Expr], assignments: dict) -> Event:
    return Event("at", Tuple(*times), assignments)


def every(period: Expr, assignments: dict, start: Expr) -> Event:
    return Event("every", Tuple(period, start), assignments)


class Table(NamedTuple):
    knots: list[Expr]
    values: list[Expr]
    kind: Literal["linear", "cubic", "step"]


@dataclass
class Draft:
    """The arguments of an `SDE` and of `estimate`. A family fills one in, starting at t = 0."""

    times: list[Expr]
    equations: dict[Symbol, Expr] = field(default_factory=dict)
    initial: dict[Symbol, Expr] = field(default_factory=dict)
    parameters: dict[Symbol, Expr] = field(default_factory=dict)  # as the call has them
    events: list[Event] = field(default_factory=list)
    walls: dict[Symbol, Ends] = field(default_factory=dict)
    bounds: dict[Symbol, Ends] = field(default_factory=dict)
    correlation: dict[tuple[Symbol, Symbol], Expr] = field(default_factory=dict)  # disjoint pairs
    tables: dict[str, Table] = field(default_factory=dict)
    free: tuple[Symbol, ...] = ()  # states of size about 1, whose origin means nothing
    clocks: tuple[Symbol, ...] = ()  # states that hold a time, and so are in its unit
    observables: dict[str, Basic] = field(default_factory=dict)
    defaults: dict[Symbol, Expr] = field(default_factory=dict)  # those that the call overrides
    default_initial: dict[Symbol, Expr] = field(default_factory=dict)  # likewise
    calculus: str = "ito"
    t0: Expr = 0
    leaps: bool = False  # whether its counts are so large that it must stay a network, and leap
    stationary: bool = False  # whether the call asks for the long run. Its one time is infinite.

    def parameter(self, name: str, value: Expr | float) -> Symbol:
        """Add one, with a number after its name if that is taken."""
        symbol = real(
            name if real(name) not in self.parameters else f"{name}{len(self.parameters)}"
        )
        self.parameters[symbol] = sympify(value)
        return symbol

    def table(self, table: Table) -> Function:
        name = f"curve{len(self.tables) + 1}"
        self.tables[name] = table
        return Function(name)

    def but(self, **changes: object) -> "Draft":
        return dataclasses.replace(self, **changes)

    def map(self, change: Callable[[Basic], Basic]) -> "Draft":
        """With every formula changed."""

        def each(formulas: dict) -> dict:
            return {key: change(sympify(formula)) for key, formula in formulas.items()}

        return self.but(
            equations=each(self.equations),
            initial=each(self.initial),
            correlation=each(self.correlation),
            observables=each(self.observables),
            events=[
                event._replace(trigger=change(event.trigger), assignments=each(event.assignments))
                for event in self.events
            ],
        )

    @property
    def noises(self) -> list[Symbol]:
        return [dW for dW in NOISES if Tuple(*self.equations.values()).has(dW)]

    @property
    def jumps(self) -> list[Expr]:
        return list(ordered(Tuple(*self.equations.values()).atoms(poisson.function)))

    def coefficients(self, differential: Expr) -> list[Expr]:
        """Of dt, a noise or a jump, for each state."""
        others = dict.fromkeys([dt, *NOISES, *self.jumps], sympify(0))
        chosen = others | {differential: sympify(1)}
        return [sympify(change).xreplace(chosen) for change in self.equations.values()]

    def decorrelated(self) -> "Draft":
        """The same model, in independent noises."""
        mixed = {b: rho * a + sqrt(1 - rho**2) * b for (a, b), rho in self.correlation.items()}
        return self.but(correlation={}).map(lambda formula: formula.xreplace(mixed))
