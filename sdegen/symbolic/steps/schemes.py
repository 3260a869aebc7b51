"""One step of each scheme, in terms of the term slots and the step's noise."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from sdegen.model.symbols import draw, setting, slot
from sdegen.symbolic.algebra.nodes import dot
from sdegen.symbolic.operators.mixing import LONG_ROW, total
from sdegen.symbolic.steps.terms import StateTerms, Terms

STEP, HALF_STEP, ROOT_STEP = slot("dt"), slot("half_dt"), slot("root_dt")


class StepNoise:
    """The random numbers of a step, for the noises in which these terms are written."""

    def __init__(self, terms: Terms) -> None:
        self._mixing, self._large = terms.mixing, terms.large
        self.xi = functools.cache(functools.partial(self._variate, "xi"))
        self._zeta = functools.cache(functools.partial(self._variate, "zeta"))
        self._twice_iterated = functools.cache(self._find_twice_iterated)

    def is_long(self, *rows: Mapping[Any, sp.Expr]) -> bool:
        """Whether the sum over any of these rows should be a loop."""
        return self._large and max(map(len, rows)) >= LONG_ROW

    def times(self, row: Mapping[int, sp.Expr]) -> sp.Expr:
        """Σₖ rowₖ ξᵏ."""
        return self._sum(row, self.xi)

    def iterated(self, rows: Mapping[tuple[int, int], sp.Expr]) -> sp.Expr:
        """Σₖₗ rowsₖₗ (ξᵏξˡ + Vᵏˡ)."""
        return self._sum(rows, self._twice_iterated)

    def _sum(self, row: Mapping[Any, sp.Expr], variate: Callable[[Any], sp.Expr]) -> sp.Expr:
        pairs = [(entry, variate(key)) for key, entry in row.items()]
        return dot(pairs) if self.is_long(row) else sp.Add(*(a * b for a, b in pairs))

    def _variate(self, field: str, k: int) -> sp.Expr:
        return self._mixing.variate(k, functools.partial(draw, field))

    def _find_twice_iterated(self, pair: tuple[int, int]) -> sp.Expr:
        """Has the moments of the iterated integral of dWᵏ dWⁿ over a unit step, times 2."""
        (k, n), xi, zeta = pair, self.xi, self._zeta
        if k == n:
            return xi(k) ** 2 - self._mixing.covariance(k, k)
        if not self._mixing.mixtures:
            area = setting("mirror") * zeta(k) * zeta(n)
            return xi(k) * xi(n) + (area if k < n else -area)
        # This area has the same two moments, and is bilinear, so it holds for mixtures too.
        first, second = sorted(pair)
        area = dot([(xi(first), zeta(second)), (-xi(second), zeta(first))])
        weight = math.copysign(math.sqrt(0.5), n - k) * setting("mirror")
        mean = self._mixing.covariance(k, n)
        return dot([(xi(first), xi(second)), (sp.S.NegativeOne, mean), (weight, area)])


def _euler(terms: StateTerms, noise: StepNoise) -> sp.Expr:
    return STEP * terms.drift + ROOT_STEP * noise.times(terms.sigma)


def _taylor2(terms: StateTerms, noise: StepNoise) -> sp.Expr:
    if noise.is_long(terms.sigma, terms.correction):
        linear = noise.times(terms.sigma) + HALF_STEP * noise.times(terms.correction)
    else:
        noises = sorted({*terms.sigma, *terms.correction})
        row = {k: terms.sigma.get(k, 0) + HALF_STEP * terms.correction.get(k, 0) for k in noises}
        linear = sp.Add(*(entry * noise.xi(k) for k, entry in row.items()))
    second = STEP * terms.l0_drift + noise.iterated(terms.lk_sigma)
    return STEP * terms.drift + HALF_STEP * second + ROOT_STEP * linear


Formula = Callable[[StateTerms, StepNoise], sp.Expr]

# Each gives one state's increment. templates/engine/schemes.pxi chooses between them.
FORMULAS: dict[str, Formula] = {"euler": _euler, "taylor2": _taylor2}


def increments(scheme: Formula, terms: Terms) -> tuple[sp.Expr, ...]:
    """Each state's increment under this scheme."""
    noise = StepNoise(terms)
    return tuple(scheme(state_terms, noise) for state_terms in terms.by_state)


def along_noise(sigma: Mapping[int, sp.Expr], noise: str) -> sp.Expr:
    """Σₖ σₖ ξₖ, for the step's own noise "xi" or for the one "matched" to the bounds."""
    place = draw if noise == "xi" else slot
    return total([(entry, place(noise, k)) for k, entry in sigma.items()])
