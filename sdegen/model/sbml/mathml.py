"""Translates MathML into SymPy, and refuses a formula that would grow out of bounds."""

import inspect
import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import sympy as sp

from sdegen.limits import DEPTH, LIMITS
from sdegen.model.sbml.cases import covers_all_cases
from sdegen.model.sbml.formulas import Formula, formula_of, has_math
from sdegen.model.sbml.operators import CONSTANTS, ON_TESTS, ON_VALUES, as_test, as_value
from sdegen.model.sbml.refusals import Element, refuse

# Of terms, once functions and rules are written out. Each takes SymPy some tens of microseconds.
_MOST_IN_ONE, _MOST_IN_ALL = 20_000, 1_000_000
_MOST_BITS = 1024  # of a fraction that stays exact


class Meanings(Protocol):
    """What the ids in a formula stand for. `user` is the element that holds the formula."""

    time: sp.Expr

    def value(self, name: str, user: Element) -> sp.Expr:
        """The value of an id."""

    def rate_of(self, name: str, user: Element) -> sp.Expr:
        """Its derivative in time."""


class _Place(NamedTuple):
    element: Element
    meanings: Meanings
    local: Mapping[str, sp.Basic]  # local parameters, or a function's arguments
    function: str = ""  # whose body this is


class Translator:
    """Translates the formulas of one model."""

    def __init__(self, functions: Mapping[str, Element]) -> None:
        self._functions = functions
        self._lambdas: dict[str, Formula] = {}
        self._costs: dict[str, int | None] = {}  # by function. None while it is being counted.
        self._sizes: dict[sp.Basic, int] = {}
        self._spent = self._depth = 0

    def expression(
        self, element: Element, meanings: Meanings, local: Mapping[str, sp.Basic] = {}
    ) -> sp.Basic:
        """The element's formula, as a value or a condition."""
        formula = formula_of(element)
        self._check_size(cost := self._cost(formula, element), element)
        result = self._translated(formula, _Place(element, meanings, local))
        self._spent += max(cost, self._size(result))
        if self._spent > _MOST_IN_ALL:
            refuse(element, f"takes the file's formulas past {_MOST_IN_ALL:,} terms, the limit.")
        return result

    def _cost(self, formula: Formula, user: Element) -> int:
        """Its terms with every call written out, counted without doing so."""
        total = 1
        for operand in formula.operands:
            total += self._cost(operand, user)
        if formula.operator != "call":
            return total
        if formula.name not in self._costs:
            element = self._functions.get(formula.name)
            if not has_math(element):
                refuse(user, f"calls {formula.name!r}, a function that the file does not define.")
            self._costs[formula.name] = None
            definition = self._lambdas[formula.name] = formula_of(element)
            if definition.operator != "lambda" or not definition.operands:
                refuse(element, "has no <lambda> with a body.")
            self._costs[formula.name] = self._cost(definition.operands[-1], element)
        if (cost := self._costs[formula.name]) is None:
            refuse(self._functions[formula.name], "calls itself, which SBML does not allow.")
        return total + cost

    def _check_size(self, size: int, element: Element) -> None:
        if size > _MOST_IN_ONE:
            refuse(
                element,
                f"has more than {_MOST_IN_ONE:,} terms once its functions and rules are written "
                "out, which is the limit.",
            )

    def _size(self, node: sp.Basic) -> int:
        if node.args and node not in self._sizes:
            self._sizes[node] = 1 + sum([self._size(part) for part in node.args])
        return self._sizes[node] if node.args else 1

    def _translated(self, formula: Formula, place: _Place) -> sp.Basic:
        self._depth += 1
        if self._depth > LIMITS[DEPTH]:
            problem = f"is nested in more than {LIMITS[DEPTH]} levels of operators and definitions"
            refuse(place.element, f"{problem}, which is the limit.")
        result = _within_doubles(self._node(formula, place))
        self._check_size(self._size(result), place.element)
        self._depth -= 1
        return result

    def _node(self, formula: Formula, place: _Place) -> sp.Basic:
        operator, operands = formula.operator, formula.operands
        match operator:
            case "cn":
                return formula.value
            case "ci":
                return self._named(formula.name, place)
            case "time":
                return place.meanings.time
            case "piecewise":
                return self._piecewise(operands, place)
            case "call":
                return self._call(formula, place)
            case "rateOf":
                return self._rate_of(operands, place)
            case "delay":
                refuse(place.element, "uses the csymbol delay. sdegen cannot simulate delays.")
        if operator in CONSTANTS:
            return CONSTANTS[operator]
        if operator not in ON_VALUES and operator not in ON_TESTS:
            refuse(place.element, f"uses <{operator}>, which sdegen cannot read there.")
        function = ON_VALUES.get(operator) or ON_TESTS[operator]
        convert = as_value if operator in ON_VALUES else as_test
        values = [convert(self._translated(operand, place)) for operand in operands]
        try:
            return function(*values)
        except (TypeError, ValueError, ArithmeticError):
            try:
                inspect.signature(function).bind(*values)
            except TypeError:
                refuse(place.element, f"gives <{operator}> the wrong number of operands.")
            refuse(place.element, f"gives <{operator}> a value for which it is not defined.")

    def _named(self, name: str, place: _Place) -> sp.Basic:
        if name in place.local:
            return place.local[name]
        if place.function:
            refuse(self._functions[place.function], f"uses {name!r}, which is not its argument.")
        return place.meanings.value(name, place.element)

    def _call(self, call: Formula, place: _Place) -> sp.Basic:
        *variables, body = self._lambdas[call.name].operands
        if len(variables) != len(call.operands):
            counts = f"{len(call.operands)} arguments, but it takes {len(variables)}"
            refuse(place.element, f"calls {call.name!r} with {counts}.")
        arguments = {
            variable.name: self._translated(operand, place)
            for variable, operand in zip(variables, call.operands, strict=True)
        }
        return self._translated(body, place._replace(local=arguments, function=call.name))

    def _rate_of(self, operands: tuple[Formula, ...], place: _Place) -> sp.Expr:
        if place.function or [operand.operator for operand in operands] != ["ci"]:
            refuse(
                place.element, "uses rateOf within a function, or of something other than an id."
            )
        name = operands[0].name
        return sp.S.Zero if name in place.local else place.meanings.rate_of(name, place.element)

    def _piecewise(self, operands: tuple[Formula, ...], place: _Place) -> sp.Expr:
        """A piece that is never taken is not read, since its value may not exist."""
        pieces = []
        for i in range(0, len(operands), 2):
            value, *condition = operands[i : i + 2]
            test = as_test(self._translated(condition[0], place)) if condition else sp.true
            if test is not sp.false:
                pieces.append((as_value(self._translated(value, place)), test))
            if test is sp.true:
                return sp.Piecewise(*pieces)
        if not covers_all_cases([test for _, test in pieces], place.meanings.time):
            refuse(place.element, "has a <piecewise> that may be undefined. Add an <otherwise>.")
        return sp.Piecewise(*pieces[:-1], (pieces[-1][0], True))


def _within_doubles(node: sp.Basic) -> sp.Basic:
    """Round a constant as a double would, before SymPy computes with a million of its digits."""
    if not isinstance(node, sp.Expr):
        return node
    if node.is_number and not node.is_Number:
        node = node.evalf(17)
    weight, rest = node.as_coeff_Mul()
    if weight.is_Rational and max(weight.p.bit_length(), weight.q.bit_length()) <= _MOST_BITS:
        return node
    rounded = float(weight)
    is_plain = weight.is_Float and weight._prec == sp.Float(1.0)._prec
    return node if is_plain and 0 < abs(rounded) < math.inf else sp.Float(rounded) * rest
