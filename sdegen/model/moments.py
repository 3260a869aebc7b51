"""Evaluates `Expectation`, `Variance`, `Probability` and their kin, which are numbers of a law.

They must go before the draws come in. To SymPy a draw is not random, and is its own mean.
"""

import sys
from typing import Any

import sympy as sp

from sdegen.errors import ModelError
from sdegen.model.sharing import nodes_of, substituted

# By SymPy's class: the function of `sympy.stats` that evaluates it from the same arguments.
_FUNCTIONS = {
    "Expectation": "E",
    "Variance": "variance",
    "Covariance": "covariance",
    "Probability": "P",
    "Moment": "moment",
    "CentralMoment": "cmoment",
}


def is_random(node: sp.Basic) -> bool:
    """Whether `node` is a `sympy.stats` variable, without the cost of importing that package."""
    return type(node).__name__ == "RandomSymbol"


def _is_moment(node: sp.Basic) -> bool:
    return type(node).__name__ in _FUNCTIONS and type(node).__module__.startswith("sympy.stats")


def without_moments(expression: sp.Basic, where: str) -> Any:
    """`expression` with the value of each of them in its place."""
    if "sympy.stats" not in sys.modules:
        return expression
    walk = nodes_of([expression], lambda n: () if is_random(n) or _is_moment(n) else n.args)
    return substituted(expression, {node: _value(node, where) for node in walk if _is_moment(node)})


def _value(moment: sp.Expr, where: str) -> sp.Expr:
    function = getattr(sys.modules["sympy.stats"], _FUNCTIONS[type(moment).__name__])
    arguments = [without_moments(argument, where) for argument in moment.args]
    try:
        value = sp.S(function(*arguments)).doit()
    except Exception:  # SymPy's integrators give up in many ways
        value = moment
    if value.has(sp.Integral, sp.Sum) and not value.free_symbols:
        value = value.evalf(17)
    open_parts = (sp.Integral, sp.Sum, type(moment))
    if any(is_random(node) or isinstance(node, open_parts) for node in nodes_of([value])):
        raise ModelError(
            f"{where} contains {moment}, for which SymPy finds no formula. Write out its value, "
            "or tell SymPy more of the law's arguments, as in Symbol('a', positive=True)."
        )
    return value
