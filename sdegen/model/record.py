"""The record that validation produces."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sympy import Basic, Expr, Symbol

from sdegen.common.tables import TableData

Side = tuple[tuple[Expr, Expr], ...]  # of a reaction: each species, with its stoichiometry


class Requirement(NamedTuple):
    """An expression of the parameters that must not be negative, and what to say if it is."""

    value: Expr
    meaning: str  # the end of a sentence, in which {value} stands for the value


class Event(NamedTuple):
    """A checked event. Its trigger is a condition, some times, or a period and perhaps a start.

    The event that stands for an exactly simulated jump has no trigger.
    """

    label: str  # names it in a message
    condition: Basic | None
    times: tuple[Expr, ...]
    period: Expr | None
    assignments: Mapping[int, Expr]  # by state. They may use the slots normal[j] and uniform[j].
    draws: int = 0
    stop: bool = False
    once: bool = False


class Jump(NamedTuple):
    """A counting process, and what each of its jumps adds to the states."""

    name: str
    rate: Expr
    sizes: Mapping[int, Expr]  # by state. They may use the slots normal[j] and uniform[j].
    draws: int


class Reaction(NamedTuple):
    """A reaction, for the listing alone. The jump or the noise of its name is what is compiled."""

    name: str
    reactants: Side
    products: Side
    rate: Expr


@dataclass(frozen=True)
class Model:
    """A complete and consistent SDE. Each name is one real symbol."""

    time: Symbol
    states: tuple[Symbol, ...]
    noises: tuple[Symbol, ...]
    parameters: Mapping[Symbol, float]
    drift: tuple[Expr, ...]
    diffusion: Mapping[tuple[int, int], Expr]  # (state, noise) -> a nonzero entry
    initial: tuple[Expr, ...]  # of parameters and the slots normal[j] and uniform[j]
    draws: int  # how many values j takes
    requirements: tuple[Requirement, ...]
    observables: Mapping[str, Expr]
    times: tuple[float, ...] | str
    correlation: Mapping[tuple[int, int], Expr]  # (noise, earlier noise) -> coefficient
    calculus: str
    bounds: Mapping[int, tuple[Expr | None, Expr | None]]  # as declared, by state
    walls: Mapping[int, tuple[Expr | None, Expr | None]]
    events: tuple[Event, ...]
    jumps: tuple[Jump, ...]
    tables: tuple[TableData, ...]  # with their default data
    score: Expr | None = None  # the user's hint of the way to a rare event
    scores: int = 0  # how many of the last states are not the user's; see symbolic/statistics
    # Their integrals. A mean is linear in those, so exact jumps may sample them at random times.
    compensators: frozenset[Expr] = frozenset()
    complex_names: tuple[tuple[str, ...], ...] = ((), (), ())  # as in `Description`
    fingerprint_may_have_changed: bool = False  # likewise
    reactions: tuple[Reaction, ...] = ()

    @property
    def coefficients(self) -> list[Expr]:
        """The drifts, then the entries of the diffusion."""
        return [*self.drift, *self.diffusion.values()]

    @functools.cached_property
    def state_indices(self) -> Mapping[Symbol, int]:
        """The number of each state."""
        return {state: i for i, state in enumerate(self.states)}

    @functools.cached_property
    def time_and_states(self) -> frozenset[Symbol]:
        """The symbols whose values can change along a path."""
        return frozenset([self.time, *self.states])

    @functools.cached_property
    def moving_states(self) -> frozenset[Symbol]:
        """The states that change between events."""
        noisy = {i for i, _ in self.diffusion}
        return frozenset(s for i, s in enumerate(self.states) if self.drift[i] != 0 or i in noisy)
