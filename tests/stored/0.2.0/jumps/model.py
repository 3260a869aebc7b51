"""A price that diffuses and jumps, from a random start."""

from sympy import Max, exp, symbols
from sympy.stats import Normal, Uniform

from sdegen import SDE, dt, poisson, wiener

S, sigma, rate = symbols("S sigma rate")
jump = (exp(Normal("J", -0.1, 0.15)) - 1) * poisson("N", rate)

model = SDE(
    {S: S * (0.1 * dt + sigma * wiener("W") + jump)},
    initial={S: Uniform("S0", 95, 105)},
    parameters={sigma: 0.2, rate: 1},
    observables={"put": Max(100 - S, 0)},
    times=[0.25, 1],
)
