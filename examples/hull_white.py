"""Hull and White's short rate, fitted to a tabulated curve of forward rates.

The model returns the curve's own bond prices, whatever curve a call gives it:
    sdegen run examples/hull_white.py --param forward=curve.csv
"""

from sympy import exp, symbols

from sdegen import SDE, dt, t, table, time_integral, wiener

r, speed, sigma = symbols("r speed sigma")
dW = wiener("W")

forward = table(
    "forward",
    [0, 0.5, 1, 2, 3, 5, 7, 10, 20, 30],
    [0.043, 0.041, 0.038, 0.035, 0.036, 0.039, 0.042, 0.045, 0.044, 0.04],
    kind="cubic",
)
convexity = sigma**2 / (2 * speed) * (1 - exp(-2 * speed * t))

model = SDE(
    {r: (forward(t).diff(t) + speed * (forward(t) - r) + convexity) * dt + sigma * dW},
    initial={r: forward(0)},
    parameters={speed: 0.1, sigma: 0.01},
    observables={"bond": exp(-time_integral(r)), "rate": r},
    times=[1, 5, 10],
)
