"""A call under Heston's model, with five Greeks. That by a state is by its initial value."""

from sympy import Max, exp, sqrt, symbols

from sdegen import SDE, dt, t, wiener
from sdegen.stats import sensitivity

S, v, r, kappa, theta, xi, rho, K = symbols("S v r kappa theta xi rho K")
dW1, dW2 = wiener("W1 W2")

call = exp(-r * t) * Max(S - K, 0)

model = SDE(
    {
        S: r * S * dt + sqrt(v) * S * dW1,
        v: kappa * (theta - v) * dt + xi * sqrt(v) * dW2,
    },
    initial={S: 100, v: 0.04},
    parameters={r: 0.03, kappa: 2, theta: 0.06, xi: 0.4, rho: -0.7, K: 110},
    correlation={(dW1, dW2): rho},
    observables={
        "call": call,
        "delta": sensitivity(call, S),
        "by v": sensitivity(call, v),
        "by kappa": sensitivity(call, kappa),
        "by xi": sensitivity(call, xi),
        "by rho": sensitivity(call, rho),
    },
    times=[1],
)
