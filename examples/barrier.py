"""Barrier and lookback options. The extremes are those of the whole path, between steps too."""

from sympy import Max, Piecewise, exp, symbols

from sdegen import SDE, dt, running_max, running_min, t, wiener

S, r, sigma, K, lower, upper = symbols("S r sigma K lower upper")
dW = wiener("W")

discount = exp(-r * t)
call = discount * Max(S - K, 0)
below, above = running_max(S) < upper, running_min(S) > lower

model = SDE(
    {S: r * S * dt + sigma * S * dW},
    initial={S: 100},
    parameters={r: 0.05, sigma: 0.2, K: 100, lower: 90, upper: 130},
    observables={
        "up-and-out call": Piecewise((call, below), (0, True)),
        "double knock-out call": Piecewise((call, below & above), (0, True)),
        "lookback put": discount * (running_max(S) - S),
    },
    times=[1],
)
