"""Structure that changes with a parameter, and formulas that are easily misread."""

import math
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import poch
from scipy.stats import ncx2
from sympy.stats import Binomial, Die, Expectation, Exponential, Normal, Probability, Uniform

from problems.case import Case
from sdegen import SDE, at, dt, poisson, wiener
from sdegen.stats import std

x, k = sp.symbols("x k")
dW = wiener("W")


def _moved(
    differential: sp.Expr, start: Any, observed: sp.Expr, default: float, value: float, truth: float
) -> Case:
    """One state, at a value of k that gives the model another structure than its default does."""
    model = SDE(
        {x: differential}, initial=[start], parameters={k: default}, observables={"f": observed}
    )
    return Case(model, [1], {"f": [truth]}, {"params": {"k": value}})


def _switched_off(noise: sp.Expr) -> Case:
    """With no noise left, nothing keeps x from passing 0."""
    return _moved((-1 - x) * dt + noise * dW, Uniform("U", 1, 3), x, 0.5, 0, 3 / math.e - 1)


def _linear_variance(slope: float) -> Case:
    """The mean falls as exp(-t), and the mean square has a linear equation that it drives."""
    truth = 0.5 - 0.25 / math.e**2 + 0.5 * slope * (1 / math.e - 1 / math.e**2)
    return _moved(-x * dt + sp.sqrt(1 + k * x) * dW, 0.5, x**2, 1, slope, truth)


def _frequency() -> Case:
    """At a negative k the count of pairs is Wright and Fisher's x (1 - x), which decays."""
    return _moved(sp.sqrt(k * x * (x - 1)) * dW, 0.5, x * (1 - x), 1, -1, 0.25 / math.e)


def _pole_by_exponent() -> Case:
    """The drift is integrable by default. At k = -1 it is that of a Bessel process."""
    truth = float(ncx2(1.5, 0.01).expect(np.sqrt))
    return _moved(x**k / 4 * dt + dW, 0.1, x, -0.5, -1, truth)


def _pole_in_range() -> Case:
    """By default the pole is below the bound. Here it absorbs, and (x + k)² is a martingale."""
    model = SDE(
        {x: -dt / (2 * (x + k)) + dW},
        initial=[2],
        parameters={k: 1},
        bounds={x: (0, None)},
        observables={"f": (x + k) ** 2},
    )
    return Case(model, [1], {"f": [1]}, {"params": {"k": -1}})


def _centred_start() -> Case:
    draw = Normal("Z", 1, 2)
    model = SDE({x: 0}, initial=[draw - Expectation(draw)], observables={"f": std(x)})
    return Case(model, [1], {"f": [2]})


def _centred_jumps() -> Case:
    """The variance grows at the rate times that of a jump."""
    size = Exponential("J", 2)
    jumps = (size - Expectation(size)) * poisson("N", 4)
    return Case(SDE({x: jumps}, initial=[0], observables={"f": x**2}), [1], {"f": [1]})


def _chance_of_a_roll() -> Case:
    """An assignment adds a probability, which is the same number on every path."""
    roll = Die("D", 6)
    event = at(0.5, {x: x + Probability(roll > 4) * roll})
    return Case(SDE({x: dW}, initial=[0], events=[event]), [1], {"x": [3.5 / 3]})


def _large_beta() -> Case:
    return _moved(dW, 0, 170 * 171 * sp.beta(2, k) + x, 170, 170, 1)


def _gamma_ratio() -> Case:
    """The denominator alone overflows."""
    ratio = sp.gamma(k) / sp.gamma(k + 1.5)
    return _moved(2000 * ratio * dt + dW, 0, x, 2, 171, 2000 / float(poch(171, 1.5)))


def _angle_on_the_axis() -> Case:
    """Absorbed paths lie on the axis, where the angle is π. The others are just below it."""
    model = SDE({x: sp.sqrt(x) * dW}, initial=[1], observables={"f": sp.atan2(-x, -1) > 0})
    return Case(model, [1], {"f": [math.exp(-2)]})


def _rare_successes() -> Case:
    """Mutations in a vast population. Their count is Poisson's, with a variance of 100."""
    count = Binomial("B", k, 100 / k)
    return _moved(0, count, (x - 100) ** 2 / 100, 1000, 1e16, 1)


MEANINGS: dict[str, Case] = {
    "root switched off": _switched_off(sp.sqrt(k * x)),
    "noise switched off": _switched_off(k * sp.sqrt(x)),
    "receded bound": _linear_variance(0),
    "turned bound": _linear_variance(-1.5),
    "count or frequency": _frequency(),
    "pole by exponent": _pole_by_exponent(),
    "pole in range": _pole_in_range(),
    "centred start": _centred_start(),
    "centred jumps": _centred_jumps(),
    "chance of a roll": _chance_of_a_roll(),
    "large beta": _large_beta(),
    "gamma ratio": _gamma_ratio(),
    "angle on the axis": _angle_on_the_axis(),
    "rare successes": _rare_successes(),
}
TOLERANCES: dict[str, float] = dict.fromkeys(MEANINGS, 0.01) | {
    "root switched off": 0.001,
    "noise switched off": 0.001,
    "receded bound": 0.003,
    "turned bound": 0.003,
    "count or frequency": 0.003,
    "pole in range": 0.03,
    "centred start": 0.05,
    "centred jumps": 0.03,
}
