"""Options on the path of a lognormal price, which start at the money and run for a year."""

import math

import numpy as np
import sympy as sp
from scipy.integrate import quad
from scipy.special import ndtr

from problems.case import EXAMPLES, Case
from problems.methods.eigenfunctions import stopped_density
from sdegen import SDE, dt, running_max, t, value_at, when, wiener

SPOT, RATE, SIGMA, BARRIER = 100, 0.05, 0.2, 110
_DRIFT = RATE / SIGMA - SIGMA / 2  # of log(S) / SIGMA, whose noise is 1

S, paid = sp.symbols("S paid")
_PRICE = {S: RATE * S * dt + SIGMA * S * wiener("W")}
_DISCOUNT = sp.exp(-RATE * t)
_CALL = _DISCOUNT * sp.Max(S - SPOT, 0)


def _level(price: float) -> float:
    return math.log(price / SPOT) / SIGMA


def _knock_out(upper: float, lower: float = SPOT / 10) -> float:
    """The call that either barrier cancels. The default lower one is out of reach."""
    start, width = -_level(lower), _level(upper) - _level(lower)

    def payoff(z: float) -> float:
        return math.expm1(SIGMA * z) * stopped_density(_DRIFT, width, start, 1, start + z)

    return SPOT * math.exp(-RATE) * quad(payoff, 0, _level(upper))[0]


def _single_barrier() -> Case:
    call = sp.Piecewise((_CALL, running_max(S) < BARRIER), (0, True))
    model = SDE(_PRICE, initial=[SPOT], observables={"call": call})
    return Case(model, [1], {"call": [_knock_out(BARRIER)]})


def stopped_barrier(rebate: float) -> Case:
    """The same call by an event, with a rebate that is paid at the hit."""
    size = sp.Symbol("rebate")
    model = SDE(
        _PRICE | {paid: 0},
        initial=[SPOT, 0],
        parameters={size: rebate},
        events=[when(S >= BARRIER, {paid: size * _DISCOUNT}, stop=True)],
        observables={"call": sp.Piecewise((_CALL, S < BARRIER), (paid, True))},
    )
    gap = _level(BARRIER)

    def hit(time: float) -> float:
        exponent = -RATE * time - (gap - _DRIFT * time) ** 2 / (2 * time)
        return gap * math.exp(exponent) / math.sqrt(2 * math.pi * time**3)

    return Case(model, [1], {"call": [_knock_out(BARRIER) + rebate * quad(hit, 0, 1)[0]]})


def _extremes() -> Case:
    """The lookback is from the law of the maximum, by the reflection principle."""

    def rise(z: float) -> float:
        reached = ndtr(_DRIFT - z) + math.exp(2 * _DRIFT * z) * ndtr(-_DRIFT - z)
        return SIGMA * math.exp(SIGMA * z) * reached

    truth = {
        "up-and-out call": [_knock_out(130)],
        "double knock-out call": [_knock_out(130, 90)],
        "lookback put": [SPOT * (math.exp(-RATE) * (1 + quad(rise, 0, 12)[0]) - 1)],
    }
    return Case(EXAMPLES / "barrier.py", [1], truth)


def _monthly_asian() -> Case:
    """The geometric average is lognormal.

    The arithmetic call is by repeated convolution, on grids that agree to 1e-12.
    """
    fixings = [value_at(S, month / 12) for month in range(1, 13)]
    averages = {
        "arithmetic": sum(fixings) / 12,
        "geometric": sp.exp(sum(map(sp.log, fixings)) / 12),
    }
    calls = {name: _DISCOUNT * sp.Max(average - SPOT, 0) for name, average in averages.items()}
    dates = np.arange(1, 13) / 12
    centre = SIGMA * _DRIFT * dates.mean()
    spread = SIGMA * math.sqrt(np.minimum.outer(dates, dates).mean())
    gain = math.exp(centre + spread**2 / 2) * ndtr(centre / spread + spread) - ndtr(centre / spread)
    truth = {"arithmetic": [6.156041], "geometric": [float(SPOT * math.exp(-RATE) * gain)]}
    return Case(SDE(_PRICE, initial=[SPOT], observables=calls), [1], truth)


OPTIONS: dict[str, Case] = {
    "single barrier": _single_barrier(),
    "rebate": stopped_barrier(3),
    "barriers and lookback": _extremes(),
    "monthly asian": _monthly_asian(),
}
TOLERANCES = {
    "single barrier": 0.002,
    "rebate": 0.005,
    "barriers and lookback": 0.02,
    "monthly asian": 0.005,
}
