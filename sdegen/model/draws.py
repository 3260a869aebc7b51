"""Rewrites `sympy.stats` variables as functions of the draws of a start, an event or a jump."""

from typing import Any

import sympy as sp

from sdegen.errors import ModelError
from sdegen.model.expressions import as_expression
from sdegen.model.laws import LAWS, Provided, ProvidedWhole, Variate, law_of, slack_of_whole
from sdegen.model.moments import is_random
from sdegen.model.names import Scope
from sdegen.model.record import Requirement
from sdegen.model.sharing import nodes_of, substituted
from sdegen.model.symbols import slot


class Draws:
    """Reads values that are drawn together. A variable that appears twice is drawn once."""

    def __init__(self, scope: Scope, *, constant: bool = False) -> None:
        self._check = scope.constant if constant else scope.expression
        self._parameters = set(scope.parameters.values())
        self._drawn: dict[sp.Expr, sp.Expr] = {}
        self.requirements: list[Requirement] = []  # those that the parameters alone decide

    def __len__(self) -> int:
        return len(self._drawn)

    def read(self, value: Any, where: str) -> sp.Expr:
        """`value` with draws in place of its random variables."""
        return self._check(self._with_draws(as_expression(value, where), where), where)

    def _with_draws(self, node: sp.Basic, where: str) -> sp.Basic:
        for subexpression in nodes_of([node], lambda part: () if is_random(part) else part.args):
            if is_random(subexpression) and subexpression not in self._drawn:
                self._drawn[subexpression] = self._draw(subexpression, where)
        return substituted(node, self._drawn)

    def _draw(self, variable: sp.Expr, where: str) -> sp.Expr:
        name, arguments = law_of(variable)
        if name not in LAWS:
            raise ModelError(
                f"{where} uses {variable}, a {name} variable, which sdegen cannot draw. Write it "
                f"as its quantile at a Uniform variable, or use one of {', '.join(LAWS)}. For a "
                "start, sample() also takes one initial value per path."
            )
        read = [self.read(argument, where) for argument in arguments]
        variate = Variate(slot("uniform", len(self)), slot("normal", len(self)))
        value, needs, count = LAWS[name](variate, *read)
        checks = [
            (need, f"{meaning} of {variable} is {{value}}. It must be positive.", Provided)
            for meaning, need in needs.items()
        ]
        if count is not None:
            complaint = f"the size of {variable}, {count}, is not a whole number."
            checks.append((slack_of_whole(count), complaint, ProvidedWhole))
        for need, complaint, provided in checks:
            if not need.free_symbols <= self._parameters:
                value = provided(value, need)
            elif not need.is_number:
                self.requirements.append(Requirement(need, complaint))
            elif need < 0:
                complaint = complaint.replace("{value}", f"{float(need):g}")
                raise ModelError(f"{where} uses {variable}, but {complaint}")
        return value
