"""Sorts the arguments of tables into those that follow time alone and those that follow states.

The data are known only at run time. So the first kind gets its stops from
runtime/formulas/knot_times.py, and the second reads from the table how far a step may go.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sympy as sp

from sdegen.model.lookups import Lookup, TableFunction
from sdegen.model.record import Model
from sdegen.model.sharing import found_in
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.walk import as_written, distinct_nodes
from sdegen.symbolic.operators.operators import Operators


class Gap(TableFunction):
    """The signed distance from the nearest break, on the axis `numbers[0]`."""

    part = "gap"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        """The slope, which is 1 except halfway between two breaks."""
        return sp.S.One


class Reach(TableFunction):
    """How far the argument may move on that axis before the table changes its character."""

    part = "reach"


class Argument(NamedTuple):
    """One argument of one lookup."""

    lookup: Lookup
    axis: int

    @property
    def value(self) -> sp.Expr:
        """The expression."""
        return self.lookup.args[self.axis]

    @property
    def jumps(self) -> bool:
        """Whether the lookup jumps as this argument passes a knot."""
        return self.lookup.jumps_along(self.axis)

    def measured(self, function: type[TableFunction]) -> sp.Expr:
        """Its `Gap` or its `Reach`."""
        return function.of(self.lookup.table, [self.axis], self.value)


def arguments_in(nodes: Iterable[sp.Basic]) -> Iterator[Argument]:
    """The arguments of each lookup among `nodes`."""
    for node in nodes:
        if isinstance(node, Lookup):
            yield from (Argument(node, axis) for axis in range(len(node.args)))


def timed_arguments(expressions: Iterable[sp.Basic], model: Model) -> tuple[Argument, ...]:
    """The table arguments that depend on time alone, inner ones first."""
    found = [
        argument
        for argument in arguments_in(distinct_nodes(map(as_written, expressions)))
        if model.time in symbols_in(argument.value)
        and symbols_in(argument.value).isdisjoint(model.states)
    ]
    return tuple(sorted(found, key=lambda argument: len(found_in(argument.value, Lookup))))


def moving_arguments(
    expressions: Iterable[sp.Basic], time: sp.Symbol, operators: Operators
) -> list[Argument]:
    """The table arguments that hold a state, and change within a step."""
    return [
        argument
        for argument in arguments_in(distinct_nodes(expressions))
        if (states := operators.states_in(argument.value))
        and (time in symbols_in(argument.value) or any(map(operators.moves, states)))
    ]
