"""The tail of the loss on two correlated stocks."""

import math

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.optimize import brentq
from scipy.special import ndtr

from problems.case import EXAMPLES, Case, case_of_observables

# Those of examples/risk.py.
HELD, GROWTH, SIGMA, RHO, LEVEL = (60, 40), (0.05, 0.08), (0.2, 0.35), 0.5, 0.99
TIMES = [0.04, 1]


def _tail(time: float) -> tuple[float, float]:
    """Value at risk and expected shortfall, by quadrature over the first stock's noise.

    Given that noise, the second stock is lognormal, and the loss beyond a level is a put on it.
    """
    z, weights = hermegauss(200)
    weights /= weights.sum()
    common = np.multiply(SIGMA, (1, RHO)) * math.sqrt(time)
    first, forward = (
        held * np.exp(growth * time + share * z - share**2 / 2)
        for held, growth, share in zip(HELD, GROWTH, common, strict=True)
    )
    spread = SIGMA[1] * math.sqrt((1 - RHO**2) * time)

    def beyond(loss: float) -> tuple[float, float]:
        """The chance of a greater loss, and the mean excess."""
        strike = np.maximum(sum(HELD) - loss - first, 1e-300)
        d = np.log(strike / forward) / spread + spread / 2
        return weights @ ndtr(d), weights @ (strike * ndtr(d) - forward * ndtr(d - spread))

    at_risk = brentq(lambda loss: beyond(loss)[0] - (1 - LEVEL), 0, sum(HELD))
    return at_risk, at_risk + beyond(at_risk)[1] / (1 - LEVEL)


def _risk() -> Case:
    at_risk, shortfall = np.transpose([_tail(time) for time in TIMES])
    truth = {"value at risk": at_risk, "expected shortfall": shortfall}
    return case_of_observables(EXAMPLES / "risk.py", TIMES, truth)


CASES: dict[str, Case] = {"value at risk": _risk()}
TOLERANCES = {"value at risk": 0.005}
