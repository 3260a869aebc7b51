"""One step of each scheme, in terms of the term slots and the step's noise."""

from collections.abc import Callable

import sympy as sp

from sdegen.model.symbols import draw, setting, slot
from sdegen.symbolic.terms import StateTerms

STEP, HALF_STEP, ROOT_STEP = slot("dt"), slot("half_dt"), slot("root_dt")


def _euler(own: StateTerms) -> sp.Expr:
    noise = sp.Add(*(entry * draw("xi", k) for k, entry in own.sigma.items()))
    return STEP * own.drift + ROOT_STEP * noise


def _taylor2(own: StateTerms) -> sp.Expr:
    noise = sp.Add(
        *(
            (own.sigma.get(k, 0) + HALF_STEP * own.correction.get(k, 0)) * draw("xi", k)
            for k in sorted({*own.sigma, *own.correction})
        )
    )
    iterated = sp.Add(*(entry * _twice_iterated(*pair) for pair, entry in own.lk_sigma.items()))
    return STEP * own.drift + HALF_STEP * (STEP * own.l0_drift + iterated) + ROOT_STEP * noise


def _twice_iterated(k: int, n: int) -> sp.Expr:
    """Has the moments of the iterated integral of dWᵏ dWⁿ over a unit step, times 2."""
    product = draw("xi", k) * draw("xi", n)
    if k == n:
        return product - 1
    area = setting("mirror") * draw("zeta", k) * draw("zeta", n)
    return product + area if k < n else product - area


# Each gives one state's increment. templates/schemes.pyx.j2 chooses between them.
SCHEMES: dict[str, Callable[[StateTerms], sp.Expr]] = {"euler": _euler, "taylor2": _taylor2}
