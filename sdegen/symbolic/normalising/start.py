"""Evaluates expressions where a model starts by default."""

import contextlib
import math
from collections.abc import Mapping

import sympy as sp

from sdegen.model.record import Model
from sdegen.model.sharing import substituted
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.rewrite import to_core
from sdegen.symbolic.stable.evaluate import evaluated
from sdegen.symbolic.stable.stabilise import Stabiliser


class DefaultStart:
    """t = 0, the default parameters and the initial state, with each draw at its median."""

    def __init__(self, model: Model) -> None:
        self._stabilise = Stabiliser(frozenset())
        values = {name: sp.Float(value) for name, value in model.parameters.items()}
        for j in range(model.draws):
            values |= {slot("normal", j): sp.S.Zero, slot("uniform", j): sp.S.Half}
        starts = [self._value(value, values) for value in model.initial]
        self._values = values | dict(zip(model.states, starts, strict=True))
        self._values[model.time] = sp.S.Zero

    def __call__(self, expression: sp.Expr) -> float:
        """The value there, or NaN."""
        try:
            return float(self._value(expression, self._values))
        except (TypeError, ValueError, ZeroDivisionError):
            return math.nan

    def _value(self, expression: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        core = to_core(expression)
        stable = self._stabilise(core)
        if stable != core:  # the defaults may be on a removable singularity
            with contextlib.suppress(TypeError, ValueError, ZeroDivisionError):
                return evaluated(stable, values)
        return substituted(expression, values)
