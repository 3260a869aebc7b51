"""Reads the `observables` argument, and the statistics in it."""

import numbers
from collections.abc import Mapping
from typing import Any

import sympy as sp

from sdegen.common.names import find_name, suggestion
from sdegen.errors import ModelError
from sdegen.limits import check_size
from sdegen.model.calls import Call
from sdegen.model.expressions import as_expression, written_out
from sdegen.model.names import Scope, name_of, named_items
from sdegen.model.quantities import Quantity
from sdegen.model.statistics import TAKE_A_CONDITION, Statistic, statistics_in
from sdegen.model.symbols import slot


def read_observables(given: Any, scope: Scope) -> dict[str, sp.Expr]:
    """The observables by name.

    Each is a value of one path, or an expression of statistics, parameters and t.
    """
    if given is None:
        return dict(scope.states)
    written = named_items(given, "observables", _name_or_number)
    if not written:
        raise ModelError("observables is empty. Name at least one, or leave the argument out.")
    check_size("observables", len(written))
    return {
        name: _observable(value, f"The observable {name!r}", scope)
        for name, value in written.items()
    }


def _name_or_number(key: Any, where: str) -> str:
    if isinstance(key, numbers.Real) and not isinstance(key, bool):
        return repr(float(key)) if isinstance(key, sp.Float) else str(key)
    return name_of(key, where)


def _observable(value: Any, where: str, scope: Scope) -> sp.Expr:
    expression = written_out(as_expression(value, where))
    found = statistics_in(expression)
    if not found:
        return scope.observable(expression, where)
    outer = scope.observable(_marked(expression, found), where)
    for symbol in sorted(outer.free_symbols, key=str):
        if isinstance(symbol, Quantity) or symbol in scope.states.values():
            raise ModelError(
                f"{where} mixes the statistic {found[0]} with {symbol}, which differs from path to "
                f"path. Put that inside a statistic too, as in mean({symbol})."
            )
    return _unmarked(outer, [_statistic(statistic, where, scope) for statistic in found])


def _marked(expression: sp.Basic, found: list[Statistic]) -> sp.Basic:
    """Replace each statistic by a slot, which a `Scope` leaves alone."""
    return expression.xreplace(
        {statistic: slot("statistic", j) for j, statistic in enumerate(found)}
    )


def _unmarked(expression: sp.Basic, found: list[Statistic]) -> sp.Basic:
    return expression.xreplace(
        {slot("statistic", j): statistic for j, statistic in enumerate(found)}
    )


def _statistic(statistic: Statistic, where: str, scope: Scope) -> Statistic:
    conditional = statistic.function in TAKE_A_CONDITION
    values = statistic.operands[:-1] if conditional else statistic.operands[:1]
    inner = [found for value in values for found in statistics_in(value)]
    thresholds = statistics_in(statistic.operands[-1])
    inner += [found for found in thresholds if not conditional or found.function != "quantile"]
    if inner:
        raise ModelError(
            f"{where} has the statistic {inner[0]} inside {statistic.function}. Only a quantile "
            "may stand inside another statistic, in `given`. Write it as an expression of "
            "statistics, such as mean(x**2) - mean(x)**2, or give sensitivity the value of one "
            "path."
        )
    operands: list[sp.Basic] = [scope.observable(value, where) for value in values]
    if conditional:
        condition = scope.observed_condition(_marked(statistic.operands[-1], thresholds), where)
        if condition is sp.false:
            raise ModelError(
                f"{where} has a `given` that no path meets: SymPy has decided that it is False, "
                "as it does for x < 0 if x was declared positive. Change the condition."
            )
        operands.append(_unmarked(condition, [_statistic(q, where, scope) for q in thresholds]))
    elif statistic.function == "quantile":
        operands.append(scope.constant(statistic.operands[1], f"The level of {statistic}"))
    else:
        variables = scope.states | scope.parameters
        operands += [_variable(by, where, variables) for by in statistic.operands[1:]]
    return Statistic(statistic.function, *operands)


def _variable(by: sp.Basic, where: str, variables: Mapping[str, sp.Symbol]) -> sp.Symbol:
    try:
        name = None if isinstance(by, Call) else find_name(name_of(by, where), variables)
    except ModelError:
        name = None
    if name is None:
        raise ModelError(
            f"{where} is a sensitivity to {str(by)!r}, which is neither a parameter nor a state. "
            + suggestion(by, variables)
        )
    return variables[name]
