"""Evaluates expressions where a model starts by default."""

import math

import sympy as sp

from sdegen.model.record import Model
from sdegen.model.symbols import slot


class DefaultStart:
    """t = 0, the default parameters and the initial state, with each draw at its median."""

    def __init__(self, model: Model) -> None:
        values = {name: sp.Float(value) for name, value in model.parameters.items()}
        for j in range(model.draws):
            values |= {slot("normal", j): sp.S.Zero, slot("uniform", j): sp.S.Half}
        starts = [value.xreplace(values) for value in model.initial]
        self._values = values | dict(zip(model.states, starts, strict=True))
        self._values[model.time] = sp.S.Zero

    def __call__(self, expression: sp.Expr) -> float:
        """The value there, or NaN."""
        try:
            return float(expression.xreplace(self._values))
        except (TypeError, ValueError, ZeroDivisionError):
            return math.nan
