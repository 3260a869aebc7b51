"""A martingale with large multiplicative noise: almost every path decays to 0."""

from sympy import log, symbols

from sdegen import SDE, wiener

x, sigma = symbols("x sigma")
dW = wiener("W")

model = SDE(
    {x: sigma * x * dW},
    initial={x: 5},
    parameters={sigma: 10},
    observables={"energy": log(1 + x**2)},
    times=[0.5, 1, 40],
)
