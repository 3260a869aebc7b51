"""A call option under Heston's model. The square root tells sdegen that v stays at or above 0."""

from sympy import Max, exp, sqrt, symbols

from sdegen import SDE, dt, t, wiener

S, v, r, kappa, theta, xi, rho, K = symbols("S v r kappa theta xi rho K")
dW1, dW2 = wiener("W1 W2")

model = SDE(
    {
        S: r * S * dt + sqrt(v) * S * dW1,
        v: kappa * (theta - v) * dt + xi * sqrt(v) * dW2,
    },
    initial={S: 100, v: 0.010201},
    parameters={r: 0.0319, kappa: 6.21, theta: 0.019, xi: 0.61, rho: -0.7, K: 100},
    correlation={(dW1, dW2): rho},
    observables={"call": exp(-r * t) * Max(S - K, 0)},
    times=[1],
)
