"""Kramers' problem: the time that a particle takes to leave a well of 12.5 kT."""

import math

from sympy import sqrt, symbols

from sdegen import SDE, dt, t, when, wiener
from sdegen.stats import quantile

x, temperature = symbols("x temperature")
dW = wiener("W")

potential = (x**2 - 1) ** 2 / 4

model = SDE(
    {x: -potential.diff(x) * dt + sqrt(2 * temperature) * dW},
    initial={x: -1},
    parameters={temperature: 0.02},
    events=[when(x >= 0.5, stop=True)],
    observables={"time": t, "median": quantile(t, 0.5)},
    times=math.inf,
)
