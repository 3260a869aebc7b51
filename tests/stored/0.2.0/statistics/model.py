"""Heston's model, with each kind of statistic, and with observables that numbers name."""

from sympy import Max, sqrt, symbols

from sdegen import SDE, dt, wiener
from sdegen.stats import covariance, mean, quantile, sensitivity, std, variance

S, v, kappa, theta, xi, rho = symbols("S v kappa theta xi rho")
dW1, dW2 = wiener("W1 W2")

model = SDE(
    {S: sqrt(v) * S * dW1, v: kappa * (theta - v) * dt + xi * sqrt(v) * dW2},
    initial={S: 100, v: 0.04},
    parameters={kappa: 2, theta: 0.06, xi: 0.3, rho: -0.7},
    correlation={(dW1, dW2): rho},
    observables={
        100: Max(S - 100, 0),
        112.5: Max(S - 112.5, 0),
        "variance": variance(S),
        "spread": std(v) / mean(v),
        "covariance": covariance(S, v),
        "decile": quantile(S, 0.1),
        "shortfall": mean(100 - S, given=S <= quantile(S, 0.1)),
        "Δ": sensitivity(Max(S - 100, 0), S),
        "by theta": sensitivity(Max(S - 100, 0), theta),
    },
    times=[0.5, 1],
)
