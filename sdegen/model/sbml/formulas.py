"""Copies libsbml's syntax trees into plain records."""

import functools
import math
from typing import Any, NamedTuple

import sympy as sp

from sdegen.model.sbml.document import library
from sdegen.model.sbml.refusals import Element

_EXACT_UP_TO = 2**53


class Formula(NamedTuple):
    """A node of MathML. Its operator is MathML's name, or "ci", "cn" or "call"."""

    operator: str
    operands: tuple["Formula", ...] = ()
    name: str = ""  # of a "ci" or a "call"
    value: sp.Expr = sp.S.Zero  # of a "cn"


def has_math(element: Element | None) -> bool:
    """Level 3 lets an element go without, and it then has no effect."""
    return element is not None and bool(element.isSetMath())


def formula_of(element: Element) -> Formula:
    """The element's <math>."""
    return _copied(element.getMath())


def number(value: float) -> sp.Expr:
    """A whole number stays exact, so that counts and powers do."""
    is_whole = math.isfinite(value) and value.is_integer() and abs(value) <= _EXACT_UP_TO
    return sp.Integer(int(value)) if is_whole else sp.Float(value)


@functools.cache
def _operators() -> dict[int, str]:
    """By libsbml's code. Its AST_FUNCTION_ARCSIN is MathML's arcsin, and so on."""
    libsbml = library()
    names = {
        getattr(libsbml, constant): constant.rpartition("_")[2].lower()
        for constant in dir(libsbml)
        if constant.startswith("AST_")
    }
    return names | {
        libsbml.AST_NAME: "ci",
        libsbml.AST_FUNCTION: "call",
        libsbml.AST_FUNCTION_RATE_OF: "rateOf",
        libsbml.AST_CONSTANT_E: "exponentiale",
        libsbml.AST_REAL_E: "e-notation",
    }


def _copied(node: Any) -> Formula:
    operator = _operators().get(node.getType(), "unknown")
    if operator == "rational":
        return Formula("cn", value=sp.Integer(node.getNumerator()) / node.getDenominator())
    if operator == "e-notation":  # libsbml's own product of the two is rounded twice
        digits = f"{node.getMantissa()!r}".partition("e")
        power = int(digits[2] or 0) + node.getExponent()
        return Formula("cn", value=number(float(f"{digits[0]}e{power}")))
    if operator in ("real", "integer"):
        return Formula("cn", value=number(float(node.getValue())))
    later: list[Any] = []
    while operator in ("plus", "times") and _continues(node):
        later += _children(node)[:0:-1]
        node = node.getChild(0)
    operands = [_copied(child) for child in [*_children(node), *later[::-1]]]
    return Formula(operator, tuple(operands), node.getName() or "")


def _children(node: Any) -> list[Any]:
    return [node.getChild(i) for i in range(node.getNumChildren())]


def _continues(node: Any) -> bool:
    """Whether it is a link in the chain as which libsbml holds a long sum or product."""
    return bool(node.getNumChildren() and node.getChild(0).getType() == node.getType())
