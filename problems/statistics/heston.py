"""Heston's Greeks, as differences of the Fourier price."""

import math

import numpy as np

from problems.case import EXAMPLES, Case, case_of_observables
from problems.methods.differences import Values, derivative

GREEKS = {"delta": "S", "by v": "v", "by kappa": "kappa", "by xi": "xi", "by rho": "rho"}
# The defaults of examples/greeks.py. Here 2 kappa theta > xi², so v stays above 0.
FELLER_MET = {
    "S": 100,
    "v": 0.04,
    "r": 0.03,
    "kappa": 2,
    "theta": 0.06,
    "xi": 0.4,
    "rho": -0.7,
    "K": 110,
}
FELLER_VIOLATED = FELLER_MET | {"kappa": 0.5, "theta": 0.04, "xi": 1}

# A fixed rule keeps the price smooth in its arguments. The integrand is analytic near the
# real line, so the midpoint rule is exact to about 1e-13.
_SPACING = 0.1
_FREQUENCIES = np.arange(_SPACING / 2, 600, _SPACING)


def call(
    S: float,
    v: float,
    r: float,
    kappa: float,
    theta: float,
    xi: float,
    rho: float,
    K: float,
    time: float = 1,
) -> float:
    """Lewis's formula, with the transform on the branch that is continuous in the frequency."""
    z = 0.5 + 1j * _FREQUENCIES
    b = kappa - rho * xi * z
    d = np.sqrt(b**2 - xi**2 * z * (z - 1))
    g, decay = (b - d) / (b + d), np.exp(-d * time)
    level = kappa * theta * ((b - d) * time - 2 * np.log((1 - g * decay) / (1 - g)))
    slope = (b - d) * (1 - decay) / (1 - g * decay)
    moments = np.exp((math.log(S / K) + r * time) * z + (level + slope * v) / xi**2)
    integral = _SPACING * np.sum(moments.real / (_FREQUENCIES**2 + 0.25))
    return float(S - K * math.exp(-r * time) * integral / math.pi)


def keywords(values: Values) -> dict[str, Values]:
    """Those that give these values to examples/greeks.py or examples/heston.py."""
    initial = {name: values[name] for name in ("S", "v")}
    params = {name: value for name, value in values.items() if name not in initial}
    return {"initial": initial, "params": params}


def _greeks(values: Values) -> Case:
    truth = {name: derivative(call, values, by) for name, by in GREEKS.items()}
    return case_of_observables(
        EXAMPLES / "greeks.py", [1], {"call": call(**values)} | truth, **keywords(values)
    )


CASES: dict[str, Case] = {
    "heston greeks": _greeks(FELLER_MET),
    "heston greeks at the bound": _greeks(FELLER_VIOLATED),
}
TOLERANCES = {"heston greeks": 0.03, "heston greeks at the bound": 0.2}
