"""Models whose coefficients are data."""

import numpy as np
import sympy as sp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import ndtr

from problems.case import EXAMPLES, Case
from sdegen import SDE, dt, t, table, wiener

dW = wiener("W")
MATURITIES = [0, 0.5, 1, 2, 3, 5, 7, 10, 20, 30]
FORWARDS = [0.043, 0.041, 0.038, 0.035, 0.036, 0.039, 0.042, 0.045, 0.044, 0.04]


def hull_white_truth(maturities, forwards, times) -> dict[str, list[float]]:
    """The curve's own bond prices, and the forward rate plus its convexity."""
    curve, speed, sigma = CubicSpline(maturities, forwards, bc_type="natural"), 0.1, 0.01
    return {
        "bond": [float(np.exp(-curve.integrate(0, time))) for time in times],
        "rate": [
            float(curve(time) + (sigma * np.expm1(-speed * time) / speed) ** 2 / 2)
            for time in times
        ],
    }


def _hull_white() -> Case:
    times = [1, 5, 10]
    return Case(EXAMPLES / "hull_white.py", times, hull_white_truth(MATURITIES, FORWARDS, times))


def _local_volatility() -> Case:
    """The price is a sum of two lognormal martingales of one Brownian motion, and so rises with it.

    That gives its local volatility and its calls in closed form.
    """
    volatilities, weights = np.array([0.1, 0.45]), np.array([60, 40])

    def parts(time, w):
        return weights * np.exp(volatilities * np.expand_dims(w, -1) - volatilities**2 * time / 2)

    def volatility(time, prices):
        terms = parts(time, np.linspace(-30, 12, 4001))
        price = terms.sum(1)
        return CubicSpline(np.log(price), terms @ volatilities / price)(np.log(prices))

    def call(time, strike):
        edge = brentq(lambda w: parts(time, w).sum() - strike, -30, 12) / np.sqrt(time)
        return float(weights @ ndtr(volatilities * np.sqrt(time) - edge) - strike * ndtr(-edge))

    S, strikes, times = sp.Symbol("S"), (80, 100, 130), [0.5, 2]
    axes = [np.linspace(0, 2, 9), np.geomspace(20, 2000, 101)]
    surface = table("vol", axes, [volatility(time, axes[1]) for time in axes[0]], kind="cubic")
    model = SDE(
        {S: surface(t, S) * S * dW},
        initial=[100],
        observables={f"call {strike}": sp.Max(S - strike, 0) for strike in strikes},
    )
    truth = {f"call {strike}": [call(time, strike) for time in times] for strike in strikes}
    return Case(model, times, truth, uncertainty=5e-4)


def leaky_response(knots, values, rate: float, time: float) -> float:
    """∫ exp(-rate (time - s)) f(s) ds from the first knot, for a broken line f, by parts."""
    ends = np.append(knots[knots < time], time)
    heights, decays = np.interp(ends, knots, values), np.exp(-rate * (time - ends))
    rises = decays[:-1] * np.expm1(rate * np.diff(ends))
    slopes = np.diff(heights) / np.diff(ends)
    return float((heights[-1] - heights[0] * decays[0] - slopes @ rises / rate) / rate)


def _recording() -> Case:
    """A million samples of a slow stimulus, one of which holds a spike of unit area."""
    knots = np.linspace(0, 100, 1_000_001)
    values = 0.2 * np.sin(knots / 5)
    values[617_283] += 1e4
    V, stimulus, times = sp.Symbol("V"), table("stimulus", knots, values), [63, 100]
    model = SDE({V: (stimulus(t) - V / 10) * dt + 0.2 * dW}, initial=[0])
    return Case(model, times, {"V": [leaky_response(knots, values, 0.1, time) for time in times]})


TABLES: dict[str, Case] = {
    "hull-white": _hull_white(),
    "local volatility": _local_volatility(),
    "recording": _recording(),
}
TOLERANCES = {"hull-white": 2e-5, "local volatility": 0.01, "recording": 7e-4}
