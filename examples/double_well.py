"""A particle that starts in the left one of two wells. A condition's mean is its probability."""

from sympy import sqrt, symbols

from sdegen import SDE, dt, wiener

x, temperature = symbols("x temperature")
dW = wiener("W")

potential = (x**2 - 1) ** 2 / 4

model = SDE(
    {x: -potential.diff(x) * dt + sqrt(2 * temperature) * dW},
    initial={x: -1},
    parameters={temperature: 0.25},
    observables={"in the right well": x > 0, "potential": potential},
    times=[1, 5, 20],
)
