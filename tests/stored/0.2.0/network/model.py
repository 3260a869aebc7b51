"""Births and deaths, whose paths are exact."""

from sympy import Eq, symbols

from sdegen import SDE, poisson
from sdegen.stats import variance

n, birth = symbols("n birth")

model = SDE(
    {n: poisson("births", birth) - poisson("deaths", n)},
    initial={n: 0},
    parameters={birth: 3},
    observables={"n": n, "empty": Eq(n, 0), "variance": variance(n)},
    times=[0.5, 2],
)
