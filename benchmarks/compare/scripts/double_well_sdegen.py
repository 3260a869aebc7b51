"""The chance that a particle is in the other well at t = 5, to within 0.01."""

from sympy import Symbol

import sdegen
from sdegen import SDE, dt, wiener

x = Symbol("x")
model = SDE({x: (x - x**3) * dt + 0.7 * wiener("W")}, initial={x: -1}, observables={"right": x > 0})

print(sdegen.build(model).estimate(5, atol=0.01, seed=1, threads=1).mean["right"][0])
