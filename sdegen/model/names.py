"""Matches symbols by name, whatever their class or assumptions."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.matrices.expressions.matexpr import MatrixElement

from sdegen.common.names import find_name, suggestion
from sdegen.common.tables import TableData
from sdegen.errors import ModelError
from sdegen.model.calls import Call
from sdegen.model.expressions import (
    as_condition,
    as_expression,
    check_compilable,
    spell_out,
    tidy_numbers,
    written_out,
)
from sdegen.model.lookups import Lookup
from sdegen.model.moments import is_random
from sdegen.model.quantities import Quantity, is_first_time
from sdegen.model.sharing import found_in, nodes_of, substituted
from sdegen.model.symbols import Increment, Slot, dt, slot, t

_NAMED = (sp.Symbol, sp.Indexed, MatrixElement)


def name_of(key: Any, where: str) -> str:
    """The name that a dict key or a symbol stands for."""
    if isinstance(key, str) and key:
        return str(key)
    if isinstance(key, Increment | Call) or not isinstance(key, _NAMED):
        raise ModelError(f"{where} must be a SymPy symbol or a name, not {_mistaken(key)}")
    if isinstance(key, MatrixElement):
        return f"{key.parent.name}[{key.i}, {key.j}]"
    return str(key.name)


def _mistaken(key: Any) -> str:
    """What was given in place of a symbol, and how to make the symbol."""
    if isinstance(key, AppliedUndef):
        return f"the function {key}. Write {key.name} = Symbol({key.name!r}), with no argument."
    for name in ("S", "I", "E", "N", "O", "Q", "pi", "beta", "gamma", "zeta"):
        if key is getattr(sp, name):
            return f"SymPy's own {name}. Define yours first: {name} = Symbol({name!r})."
    return f"{key!r}."


def named_items(
    mapping: Any, argument: str, naming: Callable[[Any, str], str] = name_of
) -> dict[str, Any]:
    """A dict argument keyed by name. An array under an `IndexedBase` gives each of its elements."""
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping):
        raise ModelError(
            f"Give {argument} as a dict, {{name: value, ...}}, not as {type(mapping).__name__}."
        )
    items: dict[str, Any] = {}
    for key, value in _elementwise(mapping):
        name = naming(key, f"Each key of {argument}")
        if name in items:
            raise ModelError(f"{argument} gives {name!r} twice. Symbols are matched by name.")
        items[name] = value
    return items


def _elementwise(mapping: Mapping[Any, Any]) -> Iterator[tuple[Any, Any]]:
    for key, value in mapping.items():
        if isinstance(key, sp.IndexedBase | sp.MatrixSymbol) and np.ndim(value):
            yield from ((key[index], item) for index, item in np.ndenumerate(np.asarray(value)))
        else:
            yield key, value


class Scope:
    """The model's names, each bound to one real symbol."""

    def __init__(self, states: Iterable[str], parameters: Iterable[str]) -> None:
        self.states = {name: sp.Symbol(name, real=True) for name in states}
        self.parameters = {name: sp.Symbol(name, real=True) for name in parameters}
        for name in self.states:
            if name in self.parameters:
                raise ModelError(f"{name!r} is both a state and a parameter. Rename one of them.")
        declared = self.states | self.parameters
        self.time = slot("time") if "t" in declared else t
        self._symbols = {"t": t, "dt": dt} | declared
        self._tables: dict[str, TableData] = {}

    @property
    def tables(self) -> tuple[TableData, ...]:
        """The tables in the expressions read so far, sorted by name."""
        return tuple(self._tables[name] for name in sorted(self._tables))

    def by_state(self, mapping: Any, argument: str) -> dict[int, Any]:
        """A dict argument keyed by position in the state."""
        positions = {name: i for i, name in enumerate(self.states)}
        found = {}
        for name, value in named_items(mapping, argument).items():
            state = find_name(name, positions)
            if state is None:
                raise ModelError(
                    f"{argument} names {name!r}, which is not a state. "
                    + suggestion(name, positions)
                )
            found[positions[state]] = value
        return found

    def expression(self, value: Any, where: str, *, differential: bool = False) -> sp.Expr:
        """`value` in this scope's symbols, checked to be compilable."""
        return self._checked(as_expression(value, where), where, differential=differential)

    def condition(self, value: Any, where: str) -> sp.Basic:
        """`value` as a checked condition."""
        return self._checked(as_condition(value, where), where)

    def observable(self, value: Any, where: str) -> sp.Expr:
        """`value` as a checked expression, which may hold quantities of the path."""
        return self._checked(as_expression(value, where), where, quantities=True)

    def observed_condition(self, value: Any, where: str) -> sp.Basic:
        """`value` as a checked condition, which may hold quantities of the path."""
        return self._checked(as_condition(value, where), where, quantities=True)

    def _checked(
        self, expression: Any, where: str, *, differential: bool = False, quantities: bool = False
    ) -> Any:
        # Sums go first, because their indices are not names of the model.
        expression = written_out(expression)
        symbols = {leaf: self._resolve(leaf, where, quantities) for leaf in _leaves(expression)}
        if quantities:
            symbols |= self._tests_of_infinity(expression, symbols)
        expression = tidy_numbers(spell_out(substituted(expression, symbols)))
        check_compilable(expression, where)
        for lookup in found_in(expression, Lookup):
            self._note_table(lookup.table)
        if not differential and found_in(expression, Increment):
            raise ModelError(
                f"{where} is {expression}, but dt and dW belong only in differentials. "
                "For an integral over time or noise, add a state."
            )
        return expression

    def constant(self, value: Any, where: str) -> sp.Expr:
        """`value` as an expression that uses neither states nor time."""
        expression = self.expression(value, where)
        if expression.free_symbols & {self.time, *self.states.values()}:
            raise ModelError(
                f"{where} is {expression}, but it may use only numbers and parameters."
            )
        return expression

    def _note_table(self, table: TableData) -> None:
        if table.name in self.parameters:
            raise ModelError(f"{table.name!r} is both a table and a parameter. Rename one of them.")
        if self._tables.setdefault(table.name, table) != table:
            raise ModelError(
                f"Two different tables are called {table.name!r}. One name is one table: rename "
                "one of them."
            )

    def _tests_of_infinity(
        self, expression: sp.Basic, symbols: Mapping[sp.Basic, sp.Basic]
    ) -> dict[sp.Basic, sp.Basic]:
        """Rewrite each `first_time(c) < oo` as `first_time(c) <= t`."""
        found = {}
        for test in found_in(expression, Relational):
            oriented = test.reversed if test.lhs is sp.oo else test
            if oriented.rhs is sp.oo and is_first_time(oriented.lhs):
                come = sp.Le(symbols[oriented.lhs], self.time)
                found[test] = come if oriented.rel_op in ("<", "!=") else come.negated
        return found

    def _quantity(self, quantity: Quantity, where: str) -> Quantity:
        operands = [self._checked(operand, where, quantities=True) for operand in quantity.operands]
        varying = operands[-1].has(Quantity, self.time, *self.states.values())
        if quantity.function == "value_at" and varying and not is_first_time(operands[-1]):
            raise ModelError(
                f"{where} uses {quantity}, whose time must be a number, an expression of "
                "parameters or a first_time. For a delay after one, write "
                "first_time(t >= first_time(...) + delay)."
            )
        return Quantity(quantity.function, *operands)

    def _resolve(self, leaf: sp.Expr, where: str, quantities: bool) -> sp.Expr:
        if isinstance(leaf, Increment | Slot):
            return leaf
        if isinstance(leaf, Quantity):
            if not quantities:
                raise ModelError(
                    f"{where} uses {leaf}, but a quantity of the path can stand only in an "
                    "observable. Keep what the model itself needs in a state: an integral by its "
                    "differential, and a time or a value by an event's assignment."
                )
            return self._quantity(leaf, where)
        if isinstance(leaf, Call):
            raise ModelError(
                f"{where} uses {leaf}, but a statistic belongs to all paths, and no one path can "
                "depend on it. It can stand only in an observable, outside quantities of the path."
            )
        name = name_of(leaf, where)
        known = find_name(name, self._symbols)
        if known is not None:
            return self._symbols[known]
        fix = f"Give it one with parameters={{{name!r}: ...}}, or make it a state."
        if re.match("d_?[WBZwz]", name):
            fix += f" If it is a Wiener increment, make it with wiener({name[1:]!r})."
        elif re.fullmatch(r"W_?[0-9t]*", name):
            fix += f" For the Wiener process itself, add a state whose differential is d{name}."
        hint = suggestion(name, self.states | self.parameters)
        raise ModelError(f"{where} uses the symbol {name!r}, which has no value. {fix} {hint}")


def _leaves(expression: sp.Expr) -> Iterator[sp.Expr]:
    """The named values in `expression`, outside the nodes that will be refused anyway."""
    closed = (*_NAMED, sp.Integral, sp.Sum, sp.Product)
    for node in nodes_of([expression], lambda node: () if isinstance(node, closed) else node.args):
        if isinstance(node, _NAMED):
            yield node
        elif is_random(node):
            raise ModelError(
                f"The random variable {node} can appear only in `initial`, in a jump or in an "
                "event's assignments. For a random coefficient, add a state with differential 0 "
                "and a random initial value."
            )
