"""The stochastic Landau equation. Its cubic drift makes constant steps explode."""

from sympy import log, symbols

from sdegen import SDE, dt, wiener

x, a, sigma = symbols("x a sigma")
dW = wiener("W")

model = SDE(
    {x: ((a + sigma**2 / 2) * x - x**3) * dt + sigma * x * dW},
    initial={x: 5},
    parameters={a: -0.1, sigma: 2},
    observables={"energy": log(1 + x**2)},
    times=[0.5, 1, 20],
)
