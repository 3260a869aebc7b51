"""Far tails of prices, a year ahead. Each function takes about the chance of its event."""

import functools
import math
from dataclasses import replace
from typing import Literal

import numpy as np
import sympy as sp
from scipy.special import ndtr, ndtri
from scipy.stats import ncx2
from sympy.stats import Normal

from problems.case import Case, case_of_observables
from problems.methods.tails import level_of, lognormal_sum_tail, normal_jumps_tail, saddle_tail
from problems.rare.settings import Settings
from sdegen import SDE, dt, first_time, poisson, running_max, t, when, wiener

SPOT, RATE, SIGMA = 100, 0.05, 0.2
LOG_DRIFT = RATE - SIGMA**2 / 2

S, v, level = sp.symbols("S v level")
dW1, dW2 = wiener("W1 W2")

_LOGNORMAL = {S: RATE * S * dt + SIGMA * S * dW1}

_VOLATILITIES = np.linspace(0.15, 0.33, 10).round(2)
_CORRELATION = (0.3 + 0.7 * 0.5 ** abs(np.subtract.outer(range(10), range(10)))).round(4)
_COVARIANCE = _CORRELATION * np.outer(_VOLATILITIES, _VOLATILITIES)
_LOG_MEANS = math.log(SPOT) + RATE - _VOLATILITIES**2 / 2
_ASSETS = sp.symbols("S1:11")


def _above(strike: float, shift: float = 0) -> float:
    return ndtr((math.log(SPOT / strike) + LOG_DRIFT) / SIGMA + shift)


def _touches(barrier: float) -> float:
    height = math.log(barrier / SPOT)
    mirrored = math.exp(2 * LOG_DRIFT * height / SIGMA**2) * ndtr(-(height + LOG_DRIFT) / SIGMA)
    return _above(barrier) + mirrored


def _lognormal(name: str, observable: sp.Basic, at: float, truth: float, **keywords: list) -> Case:
    model = SDE(
        _LOGNORMAL,
        initial=[SPOT],
        parameters={level: at},
        observables={name: observable},
        **keywords,
    )
    return case_of_observables(model, [1], {name: truth})


def digital(chance: float) -> Case:
    strike = level_of(_above, chance, SPOT, 100 * SPOT)
    return _lognormal("above", level < S, strike, _above(strike))


def barrier_height(chance: float) -> float:
    return level_of(_touches, chance, SPOT, 100 * SPOT)


def barrier(chance: float, written: Literal["maximum", "time", "stop"] = "maximum") -> Case:
    height, reached = barrier_height(chance), level <= S
    touched = {
        "maximum": running_max(S) >= level,
        "time": first_time(reached) <= t,
        "stop": reached,
    }
    events = [when(reached, stop=True)] if written == "stop" else []
    return _lognormal("touched", touched[written], height, _touches(height), events=events)


def call(chance: float) -> Case:
    strike = level_of(_above, chance, SPOT, 100 * SPOT)
    price = SPOT * _above(strike, SIGMA) - math.exp(-RATE) * strike * _above(strike)
    return _lognormal("call", sp.exp(-RATE * t) * sp.Max(S - level, 0), strike, price)


def square_root(chance: float) -> Case:
    """Its law is a noncentral chi-square."""
    speed, rest, swing = 2, 0.04, 0.3
    unit = -(swing**2) * math.expm1(-speed) / (4 * speed)
    law = ncx2(4 * speed * rest / swing**2, rest * math.exp(-speed) / unit, scale=unit)
    height = level_of(law.sf, chance, rest, 2)
    model = SDE(
        {v: speed * (rest - v) * dt + swing * sp.sqrt(v) * dW1},
        initial=[rest],
        parameters={level: height},
        observables={"above": v > level},
    )
    return case_of_observables(model, [1], {"above": law.sf(height)})


def _basket(average: sp.Expr, strike: float, truth: float) -> Case:
    noises = wiener("B1:11")
    parts = zip(_ASSETS, _VOLATILITIES.tolist(), noises, strict=True)
    model = SDE(
        {asset: RATE * asset * dt + sigma * asset * dB for asset, sigma, dB in parts},
        initial=[SPOT] * 10,
        parameters={level: strike},
        correlation={
            (noises[i], noises[j]): float(_CORRELATION[i, j]) for i in range(10) for j in range(i)
        },
        observables={"above": average > level},
    )
    return case_of_observables(model, [1], {"above": truth})


def geometric_basket(chance: float) -> Case:
    centre, deviation = _LOG_MEANS.mean(), math.sqrt(_COVARIANCE.mean())
    strike = round(math.exp(centre - deviation * ndtri(chance)), 1)
    average = sp.exp(sum(map(sp.log, _ASSETS)) / 10)
    return _basket(average, strike, ndtr((centre - math.log(strike)) / deviation))


def arithmetic_basket(chance: float) -> Case:
    """The true value is sampled. Its uncertainty is three standard errors."""
    tail = functools.partial(lognormal_sum_tail, _LOG_MEANS - math.log(10), _COVARIANCE)
    strike = level_of(lambda own: tail(own, 500)[0], chance, 1.1 * SPOT, 5 * SPOT)
    truth, stderr = tail(strike, 100_000)
    return replace(_basket(sum(_ASSETS) / 10, strike, truth), uncertainty=3 * stderr)


def heston(chance: float) -> Case:
    """A crash, which needs the variance to rise first."""
    speed, rest, swing, rho = 2, 0.04, 0.3, -0.7

    def cumulant(s: complex) -> complex:
        """Of the fall in the logarithm."""
        b = speed + rho * swing * s
        d = np.sqrt(b**2 - swing**2 * s * (s + 1))
        ratio, left = (b - d) / (b + d), np.exp(-d)
        settled = speed * (b - d - 2 * np.log((1 - ratio * left) / (1 - ratio)))
        return rest * (settled + (b - d) * (1 - left) / (1 - ratio * left)) / swing**2 - RATE * s

    def below(strike: float) -> float:
        return saddle_tail(cumulant, math.log(SPOT / strike), largest=11)  # short of the explosion

    strike = level_of(below, chance, SPOT / 30, SPOT)
    model = SDE(
        {
            S: RATE * S * dt + sp.sqrt(v) * S * dW1,
            v: speed * (rest - v) * dt + swing * sp.sqrt(v) * dW2,
        },
        initial=[SPOT, rest],
        parameters={level: strike},
        correlation={(dW1, dW2): rho},
        observables={"below": level > S},
    )
    return case_of_observables(model, [1], {"below": below(strike)})


def merton(chance: float) -> Case:
    """A crash, which takes several jumps."""
    often, fall, scatter = 0.5, 0.1, 0.15

    def below(strike: float) -> float:
        needed = math.log(SPOT / strike) + LOG_DRIFT
        return normal_jumps_tail(needed, SIGMA**2, often, fall, scatter**2)

    strike = level_of(below, chance, SPOT / 1000, SPOT)
    jump = S * (sp.exp(Normal("J", -fall, scatter)) - 1) * poisson("N", often)
    model = SDE(
        {S: _LOGNORMAL[S] + jump},
        initial=[SPOT],
        parameters={level: strike},
        observables={"below": level > S},
    )
    return case_of_observables(model, [1], {"below": below(strike)})


SETTINGS = {
    "far digital": Settings(digital, 1e-9, 0.02),
    "far barrier": Settings(barrier, 1e-9, 0.02),
    "far barrier by first_time": Settings(functools.partial(barrier, written="time"), 1e-9, 0.02),
    "far barrier by a stop": Settings(functools.partial(barrier, written="stop"), 1e-9, 0.02),
    "far call": Settings(call, 1e-9, 0.05),
    "square-root tail": Settings(square_root, 1e-9, 0.05),
    "geometric basket tail": Settings(geometric_basket, 1e-8, 0.05),
    "arithmetic basket tail": Settings(arithmetic_basket, 1e-8, 0.05),
    "heston tail": Settings(heston, 1e-8, 0.05),
    "merton tail": Settings(merton, 1e-9, 0.02),
}
