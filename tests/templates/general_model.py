"""A time-dependent model with two states and three noises, in which no operator term vanishes."""

import functools
from typing import NamedTuple

import numpy as np
from sympy import Matrix, cos, exp, hessian, lambdify, sin, symbols

from sdegen import SDE, t

x, y, a = symbols("x y a")

STATE = Matrix([x, y])
DRIFT = Matrix([a * y - x**3 / 4 + sin(2 * t), x * cos(y) - t * y])
DIFFUSION = Matrix(
    [
        [y * exp(-t / 2), sin(x) / 2, (1 + t) * x * y / 5],
        [cos(x + t) / 2, a * x, 1 / (1 + y**2)],
    ]
)
OBSERVABLES = {"wave": x * sin(y), "bowl": x**2 * y**2 / 4}

model = SDE.from_matrices(
    list(STATE),
    DRIFT,
    DIFFUSION,
    initial={x: 0.8, y: -0.6},
    parameters={a: 0.7},
    observables=OBSERVABLES,
)


class Terms(NamedTuple):
    """The operator terms at one point. The state's index comes first."""

    drift: np.ndarray  # b[i]
    sigma: np.ndarray  # σ[i, k]
    l0_drift: np.ndarray  # L₀b[i]
    correction: np.ndarray  # (L₀σₖ + Lₖb)[i, k]
    lk_sigma: np.ndarray  # Lₖσₗ[i, k, l]


def terms_at(time, state, parameter=0.7):
    """By dense matrix calculus, which shares nothing with the compiler's derivation."""
    drift, sigma, l0_drift, correction, *lk_sigma = _term_function()(time, *state, parameter)
    return Terms(drift[:, 0], sigma, l0_drift[:, 0], correction, np.stack(lk_sigma, axis=2))


@functools.cache
def _term_function():
    def generator(f):
        curvature = (DIFFUSION * DIFFUSION.T * hessian(f, STATE)).trace()
        return f.diff(t) + Matrix([f]).jacobian(STATE).dot(DRIFT) + curvature / 2

    correction = DIFFUSION.applyfunc(generator) + DRIFT.jacobian(STATE) * DIFFUSION
    lk_sigma = [DIFFUSION[:, column].jacobian(STATE) * DIFFUSION for column in range(3)]
    return lambdify(
        (t, x, y, a), [DRIFT, DIFFUSION, DRIFT.applyfunc(generator), correction, *lk_sigma]
    )
