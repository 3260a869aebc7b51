"""Features that every level could step over, in many spellings."""

import math

import sympy as sp
from scipy.integrate import quad
from scipy.special import gammainc
from scipy.stats import norm
from sympy.stats import LogNormal, Normal

from problems.case import Case
from sdegen import SDE, dt, every, poisson, running_max, t, when, wiener

x, y, z, last, clearance, width, noise = sp.symbols("x y z last clearance width noise")
dW = wiener("W")


def indicator(condition: sp.Basic) -> sp.Expr:
    """1 where it holds."""
    return sp.Piecewise((1, condition), (0, True))


def _transit_doses() -> Case:
    """Ten daily doses of 100 pass through 21 compartments, and so arrive as gamma densities."""
    age = 42 * (t - last)
    arrival = 4200 * age**20 * sp.exp(-age) / sp.gamma(21)
    model = SDE(
        {x: (arrival - clearance * x) * dt, last: 0, clearance: 0},
        initial=[0, 0, 0.02 * LogNormal("eta", 0, 0.3)],
        events=[every(24, {last: t})],
        observables={"amount": x},
    )

    def amount(deviation: float) -> float:
        rate = 0.02 * math.exp(0.3 * deviation)
        left = (
            math.exp(-rate * age) * gammainc(21, (42 - rate) * age) for age in range(24, 241, 24)
        )
        return 100 * (42 / (42 - rate)) ** 21 * sum(left) * norm.pdf(deviation)

    truth = {"amount": [quad(amount, -8, 8)[0]]}
    return Case(model, [240], truth, tolerance_keyword="rtol")


def _window() -> Case:
    """A drift of 1 spends a mean time in any interval that equals its length."""
    inside = indicator((x > 0.37) & (x < 0.371))
    model = SDE({x: dt + 0.01 * dW, y: 1000 * inside * dt}, initial=[0, 0], observables={"y": y})
    return Case(model, [1], {"y": [1]})


def _half_width() -> Case:
    """A bell of unit area, crossed once."""
    bell = 2 ** (-(((x - 1.47) * 1000) ** 2)) * 1000 / sp.sqrt(sp.pi / sp.log(2))
    model = SDE({x: x * dt, y: bell * x * dt + 0.01 * dW}, initial=[1, 0], observables={"y": y})
    return Case(model, [1], {"y": [1]})


def _beam() -> Case:
    """A particle flies through the middle of a round beam, whose width is no default."""
    lit = indicator(sp.sqrt((x - 0.62) ** 2 + (z - 0.31) ** 2) < width)
    model = SDE(
        {x: dt, z: dt / 2, y: lit / width * dt + 0.01 * dW},
        initial=[0, 0, 0],
        parameters={width: 1},
        observables={"dose": y},
    )
    return Case(model, [1], {"dose": [2 / math.sqrt(1.25)]}, {"params": {"width": 1e-4}})


def _burst_of_jumps() -> Case:
    """The rate is a tent of area 3 in a clock that is kept as a state."""
    tent = sp.Max(0, 1 - sp.Abs(x - 0.37) / 1e-4) / 1e-4
    model = SDE({x: dt, y: poisson("N", 3 * tent)}, initial=[0, 0], observables={"count": y})
    return Case(model, [1], {"count": [3]})


def _layer_at_a_threshold() -> Case:
    """Of unit area up to where the path stops."""
    model = SDE(
        {x: dt, y: sp.exp((x - 0.77) / 1e-3) / 1e-3 * dt + 0.01 * dW},
        initial=[0, 0],
        events=[when(x >= 0.77, stop=True)],
        observables={"y": y},
    )
    return Case(model, [1], {"y": [1]})


def _window_in_time() -> Case:
    """Its edges have no closed form. It is 0.002 wide in t exp(t)."""
    inside = indicator(sp.Abs(t * sp.exp(t) - 1) < 1e-3) * (1 + t) * sp.exp(t)
    return Case(SDE({y: 1000 * inside * dt + 0.01 * dW}, initial=[0]), [3], {"y": [2]})


def _inflow_and_outflow() -> Case:
    """Each starts at a smooth edge of its own, and they cancel but for the gap between those."""
    inflow, outflow = ((1 + sp.tanh((x - edge) / 1e-5)) / 2 for edge in (0.37, 0.371))
    model = SDE(
        {x: dt, y: inflow * dt + 1e-5 * dW, z: outflow * dt},
        initial=[0, 0, 0],
        observables={"held": 1000 * (y - z)},
    )
    return Case(model, [1], {"held": [1]})


def _peak_of_a_maximum() -> Case:
    """Nested grids share their best node. The noise is switched off."""
    model = SDE(
        {x: noise * dW},
        initial=[Normal("Z", 0, 1)],
        parameters={noise: 0},
        observables={"top": running_max(x + 10 * sp.exp(-(((t - 0.37) / 0.01) ** 2)))},
    )
    return Case(model, [1], {"top": [10]})


THIN_FEATURES: dict[str, Case] = {
    "transit doses": _transit_doses(),
    "window": _window(),
    "half width": _half_width(),
    "beam": _beam(),
    "burst of jumps": _burst_of_jumps(),
    "layer at a threshold": _layer_at_a_threshold(),
    "window in time": _window_in_time(),
    "inflow and outflow": _inflow_and_outflow(),
    "peak of a maximum": _peak_of_a_maximum(),
}
TOLERANCES = {
    "transit doses": 0.01,
    "window": 0.03,
    "half width": 0.01,
    "beam": 0.01,
    "burst of jumps": 0.1,
    "layer at a threshold": 0.01,
    "window in time": 0.02,
    "inflow and outflow": 0.02,
    "peak of a maximum": 0.02,
}
