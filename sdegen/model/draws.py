"""Rewrites `sympy.stats` variables as functions of the draws of a start or of an event."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from sdegen.errors import ModelError
from sdegen.model.expressions import as_expression
from sdegen.model.names import Scope, is_random
from sdegen.model.record import Requirement
from sdegen.model.symbols import slot


class Draws:
    """Reads values that are drawn together. A variable that appears twice is drawn once."""

    def __init__(self, check: Callable[[sp.Expr, str], sp.Expr]) -> None:
        self._check = check
        self._drawn: dict[sp.Expr, sp.Expr] = {}
        self._requirements: list[Requirement] = []

    def __len__(self) -> int:
        return len(self._drawn)

    def read(self, value: Any, where: str) -> sp.Expr:
        """`value` with draws in place of its random variables."""
        return self._check(self._with_draws(as_expression(value, where), where), where)

    def requirements(self, scope: Scope) -> list[Requirement]:
        """Those that the parameters alone decide."""
        known = set(scope.parameters.values())
        return [own for own in self._requirements if set() < own.value.free_symbols <= known]

    def _with_draws(self, node: sp.Basic, where: str) -> sp.Basic:
        if is_random(node):
            if node not in self._drawn:
                self._drawn[node] = self._draw(node, where)
            return self._drawn[node]
        arguments = tuple(self._with_draws(argument, where) for argument in node.args)
        return node if arguments == node.args else node.func(*arguments)

    def _draw(self, variable: sp.Expr, where: str) -> sp.Expr:
        law = getattr(variable.pspace, "distribution", None)
        # A law whose own arguments are random comes wrapped.
        if law is not None and type(law).__name__ == "CompoundDistribution":
            law = law.args[0]
        kind = type(law).__name__.removesuffix("Distribution")
        if law is None or kind not in ("Normal", "LogNormal", "Uniform", "Exponential"):
            raise ModelError(
                f"{where} uses {variable}, a {kind} variable. Build it from Normal, LogNormal, "
                "Uniform or Exponential ones, or give sample() one initial value per path."
            )
        arguments = [self.read(argument, where) for argument in law.args]
        normal, uniform = slot("normal", len(self)), slot("uniform", len(self))
        if kind == "Exponential":
            self._require(arguments[0], f"the rate of {variable}")
            return -sp.log(uniform) / arguments[0]
        if kind == "Uniform":
            left, right = arguments
            self._require(right - left, f"the width of {variable}")
            return left + (right - left) * uniform
        mean, deviation = arguments
        self._require(deviation, f"the standard deviation of {variable}")
        gaussian = mean + deviation * normal
        return gaussian if kind == "Normal" else sp.exp(gaussian)

    def _require(self, value: sp.Expr, meaning: str) -> None:
        self._requirements.append(Requirement(value, meaning))
