"""Names the noises of the Itô form after the user's own."""

import math
import re

import sympy as sp

from sdegen.listing.labels import Label, differential, filled, label_of
from sdegen.model.record import Model
from sdegen.symbolic.normalising.cholesky import decorrelate
from sdegen.symbolic.operators.mixing import Mixing, Row

_ROUNDING = 1e-13


class Noises:
    """The noises' labels, by their numbers. W⊥ is the part of W independent of earlier noises."""

    def __init__(self, model: Model, mixing: Mixing, mixture_letter: str) -> None:
        names = [noise.name[1:] for noise in model.noises]
        correlated = _correlated(model)
        self._names = {k: label_of(name) for k, name in enumerate(names)}
        self.increments = {k: differential(name) for k, name in enumerate(names)}
        # Each increment that is not independent, with the weights of those that are.
        self.combinations = {self.increments[k]: row for k, row in correlated.items()}
        for k in correlated:
            self._names[k], self.increments[k] = (
                filled("%s⊥", r"{%s}^{\perp}", labels[k])
                for labels in (self._names, self.increments)
            )
        # One that is perfectly correlated with the earlier ones has no part of its own.
        self.independent = [
            increment for k, increment in self.increments.items() if k in correlated.get(k, [k])
        ]
        unnamed = 0
        for k, row in mixing.mixtures.items():
            if _is_same(row, correlated.get(max(row), {})):
                name = names[max(row)]
            else:
                name = f"{mixture_letter}{(unnamed := unnamed + 1)}"
                self.combinations[differential(name)] = row
            self._names[k], self.increments[k] = label_of(name), differential(name)
        numbers = [re.sub(r"^\D*", "", name) for name in names]
        counted = numbers == [str(k + 1) for k in range(len(names))]
        self._numbered = not mixing.mixtures and (counted or len(names) == 1)

    def indexed(self, text: str, latex: str, k: int) -> Label:
        """σ2 for the noise W2, and σ_spot for one whose name does not count it."""
        if self._numbered:
            return Label(f"{text}{k + 1}", f"{latex}_{{{k + 1}}}")
        return filled(f"{text}_%s", f"{latex}_{{%s}}", self._names[k])

    def sigma(self, k: int) -> Label:
        """σₖ."""
        return self.indexed("σ", r"\sigma", k)

    def lk(self, k: int, coefficient: Label) -> Label:
        """The label of Lₖ applied to `coefficient`."""
        return filled("%s %s", "%s %s", self.indexed("L", "L", k), coefficient)


def _correlated(model: Model) -> dict[int, Row]:
    """The rows of the Cholesky factor, of the noises that are correlated with an earlier one."""
    rows: dict[int, dict[int, sp.Expr]] = {k: {} for k, _ in sorted(model.correlation)}
    identity = {(k, k): sp.S.One for k in rows}
    for (k, j), weight in decorrelate(identity, model.correlation, len(model.noises))[0].items():
        rows[k][j] = weight
    return {k: row for k, row in rows.items() if row != {k: 1}}


def _is_same(one: Row, other: Row) -> bool:
    def agree(a: sp.Expr, b: sp.Expr) -> bool:
        return math.isclose(a, b, rel_tol=_ROUNDING) if a.is_Number and b.is_Number else a == b

    return one.keys() == other.keys() and all(agree(one[k], other[k]) for k in one)
