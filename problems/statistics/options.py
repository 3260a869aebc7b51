"""Greeks of options on prices that are lognormal, or are so between jumps."""

import math

import numpy as np
import sympy as sp
from scipy.special import ndtr
from scipy.stats import norm
from sympy.stats import Normal

from problems.case import Case, case_of_observables
from problems.methods.differences import derivative
from sdegen import SDE, dt, poisson, running_max, t, wiener
from sdegen.stats import sensitivity

SPOT, STRIKE, RATE, SIGMA, BARRIER = 100, 105, 0.05, 0.2, 120

S, Y, K, H, sigma, rho, lam, m = sp.symbols("S Y K H sigma rho lam m")
dW1, dW2 = wiener("W1 W2")

_DISCOUNT = sp.exp(-RATE * t)
_CALL = _DISCOUNT * sp.Max(S - K, 0)
_DIGITAL = sp.Piecewise((_DISCOUNT, S > K), (0, True))
_KNOCK_OUT = sp.Piecewise((_CALL, running_max(S) < H), (0, True))

_PRICE = {S: RATE * S * dt + sigma * S * dW1}

LOGNORMAL = SDE(
    _PRICE,
    initial={S: SPOT},
    parameters={sigma: SIGMA, K: STRIKE},
    observables={
        "delta": sensitivity(_CALL, S),
        "vega": sensitivity(_CALL, sigma),
        "gamma": sensitivity(_CALL, S, S),
        "digital delta": sensitivity(_DIGITAL, S),
        "digital by strike": sensitivity(_DIGITAL, K),
    },
)

_TIMES = [0.25, 1]
_SPREAD = SIGMA * np.sqrt(_TIMES)
_D1 = (math.log(SPOT / STRIKE) + RATE * np.array(_TIMES)) / _SPREAD + _SPREAD / 2


def _black_scholes() -> Case:
    """The payoff's slope jumps, so the second derivative along a path is 0."""
    truth = {
        "delta": ndtr(_D1),
        "vega": SPOT * norm.pdf(_D1) * np.sqrt(_TIMES),
        "gamma": norm.pdf(_D1) / (SPOT * _SPREAD),
    }
    return case_of_observables(LOGNORMAL, _TIMES, truth)


def _digital() -> Case:
    """The payoff jumps, so its derivative along a path is 0."""
    slope = np.exp(-RATE * np.array(_TIMES)) * norm.pdf(_D1 - _SPREAD) / _SPREAD
    truth = {"digital delta": slope / SPOT, "digital by strike": -slope / STRIKE}
    return case_of_observables(LOGNORMAL, _TIMES, truth)


def _knock_out(spot: float, barrier: float) -> float:
    """For a year, by the method of images. The payoff is cut off at the barrier."""

    def cut_off(start: float) -> float:
        d = (np.log(start / np.array([barrier, STRIKE])) + RATE) / SIGMA + SIGMA / 2
        return np.diff(start * ndtr(d) - STRIKE * math.exp(-RATE) * ndtr(d - SIGMA)).item()

    weight = (barrier / spot) ** (2 * RATE / SIGMA**2 - 1)
    return cut_off(spot) - weight * cut_off(barrier**2 / spot)


def _barrier() -> Case:
    """This near the barrier, the paths that a higher start knocks out make the delta negative."""
    at = {"spot": 110, "barrier": BARRIER}
    truth = {
        "knock-out delta": derivative(_knock_out, at, "spot"),
        "knock-out by barrier": derivative(_knock_out, at, "barrier"),
    }
    model = SDE(
        _PRICE,
        initial={S: at["spot"]},
        parameters={sigma: SIGMA, K: STRIKE, H: BARRIER},
        observables={
            "knock-out delta": sensitivity(_KNOCK_OUT, S),
            "knock-out by barrier": sensitivity(_KNOCK_OUT, H),
        },
    )
    return case_of_observables(model, [1], truth)


def _exchange() -> Case:
    """Margrabe's formula, in which the correlation acts through the variance of log(S / Y)."""
    other_spot, other_sigma, correlation = 95, 0.3, 0.4
    model = SDE(
        {S: S * (RATE * dt + SIGMA * dW1), Y: Y * (RATE * dt + other_sigma * dW2)},
        initial={S: SPOT, Y: other_spot},
        parameters={rho: correlation},
        correlation={(dW1, dW2): rho},
        observables={"by correlation": sensitivity(_DISCOUNT * sp.Max(S - Y, 0), rho)},
    )
    spread = math.sqrt(SIGMA**2 + other_sigma**2 - 2 * correlation * SIGMA * other_sigma)
    vega = SPOT * norm.pdf(math.log(SPOT / other_spot) / spread + spread / 2)
    return case_of_observables(model, [1], {"by correlation": -vega * SIGMA * other_sigma / spread})


def _merton() -> Case:
    """Merton's series. Both parameters act through the jumps and through the drift."""
    at, width = {"lam": 1, "m": -0.1}, 0.15
    drift = RATE - lam * (sp.exp(m + width**2 / 2) - 1)
    jump = (sp.exp(Normal("J", m, width)) - 1) * poisson("N", lam)
    model = SDE(
        {S: S * (drift * dt + SIGMA * dW1 + jump)},
        initial={S: SPOT},
        parameters=at | {"K": STRIKE},
        observables={"by rate": sensitivity(_CALL, lam), "by mean jump": sensitivity(_CALL, m)},
    )

    def call(lam: float, m: float) -> float:
        jumps, growth = np.arange(30), m + width**2 / 2
        chances = [math.exp(-lam) * lam**k / math.factorial(k) for k in range(30)]
        forward = SPOT * np.exp(RATE - lam * math.expm1(growth) + jumps * growth)
        spread = np.sqrt(SIGMA**2 + jumps * width**2)
        d = np.log(forward / STRIKE) / spread + spread / 2
        return math.exp(-RATE) * (forward * ndtr(d) - STRIKE * ndtr(d - spread)) @ chances

    truth = {"by rate": derivative(call, at, "lam"), "by mean jump": derivative(call, at, "m")}
    return case_of_observables(model, [1], truth)


CASES: dict[str, Case] = {
    "black-scholes greeks": _black_scholes(),
    "digital greeks": _digital(),
    "barrier greeks": _barrier(),
    "exchange by correlation": _exchange(),
    "merton greeks": _merton(),
}
TOLERANCES = {
    "black-scholes greeks": 0.02,
    "digital greeks": 0.02,
    "barrier greeks": 0.1,
    "exchange by correlation": 0.003,
    "merton greeks": 0.06,
}
