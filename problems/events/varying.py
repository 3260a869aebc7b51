"""A barrier, a passage time and a wall, on which the weak order is measured.

Drift and noise both vary with the state, so the Brownian bridge is not exact on any of them.
"""

import math

import numpy as np
import sympy as sp

from problems.case import Case
from problems.events.passages import INTERVAL
from problems.events.walls import CORRIDOR
from problems.methods.collocation import Diffusion
from sdegen import SDE, dt, running_max, wiener

_DRIFT, _LEAK, _SWELL = 0.5, 1, 0.5
_KEYWORDS = {"params": {"drift": _DRIFT, "leak": _LEAK, "swell": _SWELL}}


def _between(lower: float, upper: float) -> Diffusion:
    return Diffusion(lambda x: _DRIFT - _LEAK * x, lambda x: 1 + _SWELL * np.sin(x), lower, upper)


def _by_maximum() -> Case:
    x = sp.Symbol("x")
    model = SDE(
        {x: (_DRIFT - _LEAK * x) * dt + (1 + _SWELL * sp.sin(x)) * wiener("W")},
        initial=[0.7],
        observables={"below": running_max(x) < 2},
    )
    return Case(model, [1], {"below": [_between(-5, 2).absorbed(np.ones_like, 0.7, 1)]})


_INSIDE = _between(0, 2)
VARYING = {
    "barrier": Case(INTERVAL, [1], {"inside": [_INSIDE.absorbed(np.ones_like, 0.7, 1)]}, _KEYWORDS),
    "barrier by the maximum": _by_maximum(),
    "passage time": Case(
        INTERVAL, [math.inf], {"time inside": [_INSIDE.exit_time(0.7)]}, _KEYWORDS
    ),
    "wall": Case(CORRIDOR, [1], {"x": [_INSIDE.reflected(np.positive, 0.3, 1)]}, _KEYWORDS),
}
