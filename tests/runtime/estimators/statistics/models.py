"""A model that many tests share, and its closed forms."""

import numpy as np
import sympy as sp
from scipy.special import ndtr
from scipy.stats import norm

from problems.methods.differences import derivative
from sdegen import SDE, dt, wiener
from sdegen.stats import mean, quantile, sensitivity, std, variance

x, speed, level, sigma, share, cut = sp.symbols("x speed level sigma share cut")
STRIKES = [1, 1.5, np.float64(2.25)]

# Ornstein and Uhlenbeck's, so that x is normal.
MARKET = SDE(
    {x: speed * (level - x) * dt + sigma * wiener("W")},
    initial={x: 2},
    parameters={speed: 1, level: 1, sigma: 0.5, share: 0.9, cut: 1.5},
    observables={
        **{K: sp.Max(x - K, 0) for K in STRIKES},
        "x": x,
        "variance": variance(x),
        "ratio": mean(x) / std(x),
        "quantile": quantile(x, share),
        "tail": mean(x, given=x >= quantile(x, share)),
        "below": mean(x, given=x < cut),
        "by speed": sensitivity(x**2, speed),
        "by speed twice": sensitivity(x**2, speed, speed),
        "by speed and start": sensitivity(x**2, speed, x),
        "above by sigma": sensitivity(x > cut, sigma),
    },
    times=[0.5, 1],
)


def moments(t, start=2, speed=1, level=1, sigma=0.5):
    """The mean and the deviation of x."""
    decay = np.exp(-speed * np.asarray(t, dtype=float))
    return level + (start - level) * decay, sigma * np.sqrt((1 - decay**2) / (2 * speed))


def call(strike, t, **values):
    """Bachelier's formula."""
    centre, spread = moments(t, **values)
    z = (centre - strike) / spread
    return spread * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


def truth(t):
    """Each statistic, at the default parameters."""

    def square(start, speed):
        return np.square(moments(t, start, speed)).sum(axis=0)

    (centre, spread), at = moments(t), {"start": 2, "speed": 1}
    top, z = norm.ppf(0.9), (1.5 - centre) / spread
    return {
        "variance": spread**2,
        "ratio": centre / spread,
        "quantile": centre + spread * top,
        "tail": centre + spread * norm.pdf(top) / 0.1,
        "below": centre - spread * norm.pdf(z) / ndtr(z),
        "by speed": derivative(square, at, "speed"),
        "by speed twice": derivative(square, at, "speed", "speed"),
        "by speed and start": derivative(square, at, "speed", "start"),
        "above by sigma": norm.pdf(z) * z / 0.5,
    }


def assert_within_error(result, expected):
    for name, values in expected.items():
        assert np.all(abs(result.mean[name] - values) <= result.error[name]), f"{result}\n{name}"
