"""Dense models, each with the mean of its observable "f" by a method that shares nothing with it.

The first release must be able to import this file, so it uses nothing newer.
"""

import math

import numpy as np
from sympy import Add, Max, Mul, Rational, Symbol, cos, exp, sin, symbols, tanh

from sdegen import SDE, dt, t, wiener

RATE, CORRELATION, GAIN, NOISE = 0.05, 0.4, 1.5, 0.5
Truth = tuple[float, float]  # at t = 1, and its standard error


def _volatilities(n: int) -> np.ndarray:
    return np.linspace(0.15, 0.35, n)


def _correlations(n: int) -> np.ndarray:
    return CORRELATION + (1 - CORRELATION) * np.eye(n)


def basket(n: int) -> SDE:
    """A call on the geometric mean of correlated assets."""
    s, noise, vol = symbols(f"S0:{n}"), wiener(f"W0:{n}"), _volatilities(n)
    return SDE(
        {s[i]: RATE * s[i] * dt + vol[i] * s[i] * noise[i] for i in range(n)},
        initial=[100] * n,
        observables={"f": exp(-RATE * t) * Max(Mul(*s) ** Rational(1, n) - 100, 0)},
        correlation=_correlations(n),
    )


def basket_truth(n: int) -> Truth:
    """The geometric mean is lognormal."""
    vol = _volatilities(n)
    drift, deviation = RATE - np.mean(vol**2) / 2, math.sqrt(vol @ _correlations(n) @ vol) / n
    above = [math.erfc(-(drift / deviation + shift) / math.sqrt(2)) / 2 for shift in (deviation, 0)]
    return 100 * math.exp(-RATE) * (math.exp(drift + deviation**2 / 2) * above[0] - above[1]), 0


def kuramoto(n: int) -> SDE:
    """Oscillators that are coupled all to all, and the square of their order parameter."""
    a, noise = symbols(f"a0:{n}"), wiener(f"W0:{n}")
    return SDE(
        {a[i]: 2 / n * Add(*(sin(b - a[i]) for b in a)) * dt + noise[i] for i in range(n)},
        initial=[0] * n,
        observables={"f": (Add(*map(cos, a)) ** 2 + Add(*map(sin, a)) ** 2) / n**2},
    )


def kuramoto_truth(n: int) -> Truth:
    """By Heun's scheme."""

    def drift(a: np.ndarray) -> np.ndarray:
        turns = np.exp(1j * a)
        return 2 * (turns.mean(axis=1, keepdims=True) / turns).imag

    return _mean(abs(np.exp(1j * _heun(drift, np.zeros(n), 1)).mean(axis=1)) ** 2)


def _coupling(n: int) -> np.ndarray:
    return np.random.RandomState(1).normal(size=(n, n)) / math.sqrt(n)


def network(n: int) -> SDE:
    """Rate units with a dense random matrix, which a parameter scales."""
    x, noise, gain = symbols(f"x0:{n}"), wiener(f"W0:{n}"), Symbol("gain")
    inputs = [Add(*row) for row in _coupling(n) * [tanh(state) for state in x]]
    return SDE(
        {x[i]: (gain * inputs[i] - x[i]) * dt + NOISE * noise[i] for i in range(n)},
        initial=np.linspace(-1, 1, n),
        parameters={gain: GAIN},
        observables={"f": Add(*(state**2 for state in x)) / n},
    )


def network_truth(n: int) -> Truth:
    """By Heun's scheme."""
    weights = GAIN * _coupling(n).T
    ends = _heun(lambda x: np.tanh(x) @ weights - x, np.linspace(-1, 1, n), NOISE)
    return _mean((ends**2).mean(axis=1))


def _loadings(n: int) -> np.ndarray:
    """By state, noise and entry of (x, 1). Each entry of the diffusion uses two states."""
    values, loadings = np.random.RandomState(2).normal(size=(3, n, n)), np.zeros((n, n, n + 1))
    i, k = np.indices((n, n))
    for loading, j in zip(values, (k, (i + k + 1) % n, n), strict=True):
        loadings[i, k, j] += 0.6 * loading / math.sqrt(n)
    return loadings


def noise_matrix(n: int) -> SDE:
    """No entry of its diffusion is 0 or constant, and no two of its noises commute."""
    x = symbols(f"x0:{n}")
    diffusion = [
        [Add(*(w * factor for w, factor in zip(entry, [*x, 1], strict=True) if w)) for entry in row]
        for row in _loadings(n)
    ]
    observables = {"f": Add(*(state**2 for state in x)) / n}
    return SDE.from_matrices(
        x, [-state for state in x], diffusion, initial=[1] * n, observables=observables
    )


def noise_matrix_truth(n: int, terms: int = 40) -> Truth:
    """The second moments of (x, 1) obey a linear equation, here solved by its power series."""
    loadings, decay = _loadings(n), np.append(np.ones(n), 0)
    total = term = np.ones((n + 1, n + 1))
    for order in range(1, terms):
        change = -np.add.outer(decay, decay) * term
        change[:n, :n] += np.einsum("ika,ab,jkb->ij", loadings, term, loadings, optimize=True)
        term = change / order
        total = total + term
    return float(np.diag(total)[:n].mean()), 0


def _heun(drift, start: np.ndarray, noise: float, paths: int = 20_000, steps: int = 100):
    """The states at t = 1. With additive noise it has weak order 2."""
    rng, x = np.random.default_rng(1), np.tile(start, (paths, 1))
    for _ in range(steps):
        slope, kick = drift(x), noise / math.sqrt(steps) * rng.normal(size=x.shape)
        x = x + (slope + drift(x + slope / steps + kick)) / (2 * steps) + kick
    return x


def _mean(values: np.ndarray) -> Truth:
    return float(values.mean()), float(values.std() / math.sqrt(len(values)))
