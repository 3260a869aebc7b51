"""The record that validation produces."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sympy import Expr, Symbol


class Requirement(NamedTuple):
    """An expression of the parameters that must not be negative, and what it is."""

    value: Expr
    meaning: str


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
    times: tuple[float, ...]
    correlation: Mapping[tuple[int, int], Expr]  # (noise, earlier noise) -> coefficient
    calculus: str
    bounds: Mapping[int, tuple[Expr | None, Expr | None]]  # as declared, by state
