"""Extremes and walls that share noise, whose bias no difference of levels shows."""

import itertools
import math

import numpy as np
import sympy as sp
from scipy.integrate import quad
from scipy.special import ive

from problems.case import Case
from sdegen import SDE, first_time, running_max, running_min, t, wiener

x, y, rho = sp.symbols("x y rho")
dW, dZ = wiener("W Z")


def product_of_maxima(correlation: float) -> float:
    """Its mean for two Brownian motions at t = 1 (Rogers and Shepp, 2006)."""
    angle = math.asin(correlation)

    def weight(u: float) -> float:
        growth = math.exp(u * (abs(angle) - math.pi / 2)) * (1 + math.exp(-2 * u * abs(angle)))
        return growth / -math.expm1(-u * math.pi) * math.tanh(u * (angle / 2 + math.pi / 4))

    return float(math.cos(angle) * quad(weight, 0, math.inf)[0])


def neither_reaches(level: float, correlation: float) -> float:
    """The probability that a planar motion stays in a wedge up to t = 1, by Bessel's series."""
    angle = math.acos(-correlation)
    radius, odd = level / math.sin(angle / 2), np.arange(1, 200, 2)
    orders, argument = odd * math.pi / angle / 2, radius**2 / 4
    bessels = ive(orders + 0.5, argument) + ive(orders - 0.5, argument)
    return float(radius * math.sqrt(2 / math.pi) * (np.sin(odd * math.pi / 2) / odd) @ bessels)


def _pair(observable: sp.Basic, truth: float, correlation: float, **keywords: object) -> Case:
    """Two Brownian motions, at a correlation that is not the default one."""
    model = SDE(
        {x: dW, y: dZ},
        initial=[0, 0],
        parameters={rho: 0.3},
        correlation={(dW, dZ): rho},
        observables={"f": observable},
        **keywords,
    )
    return Case(model, [1], {"f": [truth]}, {"params": {"rho": correlation}})


def _two_maxima(correlation: float) -> Case:
    gap = running_max(x) - running_max(y)
    return _pair(gap**2, 2 - 2 * product_of_maxima(correlation), correlation)


def _two_floors(correlation: float) -> Case:
    """With time reversed, the reflected pair is the pair of maxima."""
    truth = 2 - 2 * product_of_maxima(correlation)
    return _pair((x - y) ** 2, truth, correlation, walls={x: (0, None), y: (0, None)})


def _two_barriers(level: float, correlation: float) -> Case:
    spared = first_time((x >= level) | (y >= level)) > t
    return _pair(spared, neither_reaches(level, correlation), correlation)


def many_extremes(count: int) -> Case:
    """The mean depth of motions that one factor moves. A minimum is the mirror image's maximum."""
    states, noises = sp.symbols(f"x0:{count}"), wiener(f"B0:{count}")
    pairs = list(itertools.combinations(range(count), 2))
    depths = [-running_min(own) if i % 2 else running_max(own) for i, own in enumerate(states)]
    model = SDE(
        dict(zip(states, noises, strict=True)),
        initial=[0] * count,
        correlation={(noises[i], noises[j]): 0.4 for i, j in pairs},
        observables={"f": (sp.Add(*depths) / count) ** 2},
    )
    products = product_of_maxima(0.4), product_of_maxima(-0.4)
    truth = (count + 2 * sum(products[(i + j) % 2] for i, j in pairs)) / count**2
    return Case(model, [1], {"f": [truth]})


def _range() -> Case:
    """Feller (1951) has its moments."""
    model = SDE({x: dW}, initial=[0], observables={"f": (running_max(x) - running_min(x)) ** 2})
    return Case(model, [1], {"f": [4 * math.log(2)]})


SHARED_NOISE: dict[str, Case] = {
    "two maxima": _two_maxima(0.5),
    "opposed maxima": _two_maxima(-0.6),
    "unrelated floors": _two_floors(0),
    "close floors": _two_floors(0.9),
    "two barriers": _two_barriers(0.3, 0.5),
    "six extremes": many_extremes(6),
    "range": _range(),
}
TOLERANCES = {
    "two maxima": 0.003,
    "opposed maxima": 0.005,
    "unrelated floors": 0.005,
    "close floors": 0.001,
    "two barriers": 0.003,
    "six extremes": 0.003,
    "range": 0.003,
}
