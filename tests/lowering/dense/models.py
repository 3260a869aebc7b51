"""Large models of each kind. Each is one function, for SymPy's arrays and for NumPy's."""

from types import SimpleNamespace

import numpy as np
import sympy as sp

N = 15
_RNG = np.random.default_rng(1)
A, B = _RNG.normal(size=(2, N, N)) / np.sqrt(N)
SPARSE = A * (_RNG.random((N, N)) < 0.92)
W = _RNG.uniform(0.5, 1.5, N)
RHO = np.corrcoef(_RNG.normal(size=(N, 2 * N)))
RHO = (RHO + RHO.T) / 2
DIAGONAL = 0.3 * np.eye(N)
GAIN = 0.7  # the default of the parameter

SYMPY = SimpleNamespace(
    **{
        name: np.vectorize(getattr(sp, name))
        for name in ["sin", "cos", "tanh", "exp", "log", "sqrt"]
    },
    where=lambda x, a: np.array(
        [sp.Piecewise((v, u > 0), (0, True)) for u, v in zip(x, a, strict=True)]
    ),
)
NUMPY = SimpleNamespace(**vars(np) | {"where": lambda x, a: np.where(x > 0, a, 0)})


def network(f, x, gain, t):
    return gain * (A @ f.tanh(x)) - x + f.sin(t) * W, DIAGONAL


def sums_within_functions(f, x, gain, t):
    u = SPARSE @ x
    return np.concatenate([f.tanh(gain * u[:12]), f.log(1 + f.exp(u[12:]))]), DIAGONAL


def mean_fields(f, x, gain, t):
    drift = W * x.sum() / N - x + gain * (W @ x**2 / N - x**2)
    return drift, DIAGONAL * (1 + x.sum() ** 2 / N**2)


def oscillators(f, x, gain, t):
    gaps = x[None, :] - x[:, None]
    drift = [gain * f.sin(gaps[:5]), f.sin(gaps[5:10] - 0.4), A[10:] * f.cos(gaps[10:] + gain)]
    return np.concatenate(drift).sum(axis=1) / N, DIAGONAL


def expanded_products(f, x, gain, t):
    return (gain * A * np.outer(x, x)).sum(axis=1), np.diag(W * x)


def sums_in_branches(f, x, gain, t):
    """Where x[0] is negative the root is NaN, and must do no harm."""
    roots = np.array([f.sqrt(x[0] ** 3), *x[1:]])
    return f.where(np.full(N, x[0]), A @ roots) - x, DIAGONAL


def factor_loadings(f, x, gain, t):
    return -x, (gain * x)[:, None] * B[:, :9] + f.cos(np.roll(x, 1))[:, None] * A[:, :9]


def dense_noise(f, x, gain, t):
    return -x, (A + B * f.sin(x[:, None] + 2 * x[None, :]))[:, :8] * np.where(
        np.arange(N) < 8, 1, 0
    )[:, None]


def coupled_volatilities(f, x, gain, t):
    return gain * np.roll(x, 2) - x, np.diag(W * (1 + np.roll(x, 1) ** 2) / 3)


UNCORRELATED = [
    network,
    sums_within_functions,
    mean_fields,
    oscillators,
    expanded_products,
    sums_in_branches,
    factor_loadings,
    dense_noise,
]
