"""Rare questions about linear models."""

import math
from dataclasses import replace

import numpy as np
import sympy as sp
from scipy.linalg import expm
from scipy.special import ndtr, ndtri
from scipy.stats import norm
from sympy.stats import Normal

from problems.case import Case, case_of_observables
from problems.methods.tails import excursion_chance, level_of
from problems.rare.settings import Settings
from sdegen import SDE, dt, running_max, running_min, t, time_integral, wiener
from sdegen.stats import mean, quantile

DAMPING, SPAN = 0.1, 30  # of the oscillator, whose settled variances are 1
FAR = 5.6  # the level of its rare excursion
# By level, with the standard error: `sampled_excursion(level, 1500, 200)`.
STORED_EXCURSIONS = {FAR: (6.913e-8, 1.2e-10)}

x, v, level = sp.symbols("x v level")
dW = wiener("W")

# An Ornstein–Uhlenbeck process from 0, and the moments of its end and its integral.
_RELAXING, _HORIZON = {x: -x * dt + 2**0.5 * dW}, 2
_RISE = -math.expm1(-_HORIZON)
_END = math.sqrt(-math.expm1(-2 * _HORIZON))
_AREA = math.sqrt(2 * _HORIZON - 4 * _RISE + _END**2)
_COVARIANCE = _RISE**2


def _relaxing(observables: dict, truth: dict, at: float) -> Case:
    model = SDE(_RELAXING, initial=[0], parameters={level: at}, observables=observables)
    return case_of_observables(model, [_HORIZON], truth)


def integral_tail(chance: float) -> Case:
    height = round(-_AREA * ndtri(chance), 3)
    return _relaxing({"above": time_integral(x) > level}, {"above": ndtr(-height / _AREA)}, height)


def far_quantile(chance: float) -> Case:
    z = -ndtri(chance)
    edge = quantile(x, 1 - chance)
    observables = {"quantile": edge, "mean beyond": mean(x, given=x >= edge)}
    model = SDE(_RELAXING, initial=[0], observables=observables)
    truth = {"quantile": _END * z, "mean beyond": _END * norm.pdf(z) / chance}
    return replace(case_of_observables(model, [_HORIZON], truth), tolerance_keyword="atol")


def rare_condition(chance: float) -> Case:
    """The area under the paths that end high."""
    height = round(-_END * ndtri(chance), 3)
    area = _COVARIANCE / _END * norm.pdf(height / _END) / ndtr(-height / _END)
    return _relaxing({"area": mean(time_integral(x), given=x > level)}, {"area": area}, height)


def corridor(chance: float) -> Case:
    """Brownian motion stays within ±1. No level is approached: the rarity is in lasting."""

    def stays(time: float) -> float:
        odd = np.arange(1, 40, 2)
        return 4 / math.pi * ((-1) ** (odd // 2) / odd) @ np.exp(-((odd * math.pi) ** 2) * time / 8)

    time = level_of(stays, chance, 0.1, 200)
    inside = (running_max(x) < 1) & (running_min(x) > -1)
    model = SDE({x: dW}, initial=[0], observables={"inside": inside})
    return case_of_observables(model, [time], {"inside": stays(time)})


def oscillator_step(length: float) -> tuple[np.ndarray, np.ndarray]:
    """The exact map of (x, v) over a step, and the covariance of the noise that it adds."""
    step = expm(length * np.array([[0, 1], [-1, -DAMPING]]))
    return step, np.eye(2) - step @ step.T


def sampled_excursion(height: float, steps: int, thousands: int) -> tuple[float, float]:
    """With its standard error. Looking only at steps of h loses about (height h)² / 24 of it."""
    return excursion_chance(*oscillator_step(SPAN / steps), steps, height, thousands)


def excursion(height: float) -> Case:
    """A lightly damped oscillator, from rest. The uncertainty is three standard errors."""
    truth, stderr = STORED_EXCURSIONS.get(height) or sampled_excursion(height, 500, 20)
    model = SDE(
        {x: v * dt, v: -(x + DAMPING * v) * dt + math.sqrt(2 * DAMPING) * dW},
        initial=[0, 0],
        parameters={level: height},
        observables={"reached": running_max(x) >= level},
    )
    return replace(case_of_observables(model, [SPAN], {"reached": truth}), uncertainty=3 * stderr)


def free_energy(dissipation: float) -> Case:
    """Moving a harmonic trap changes no free energy, whatever the mean work that it takes.

    Jarzynski's mean comes from paths whose work is as far below 0 as the usual work is above.
    """
    speed = math.sqrt(dissipation * math.e)
    force = speed * t - x
    change = -sp.log(mean(sp.exp(-time_integral(speed * force))))
    model = SDE(
        {x: force * dt + 2**0.5 * dW}, initial=[Normal("X", 0, 1)], observables={"change": change}
    )
    return Case(model, [1], {"change": [0]})


SETTINGS = {
    "integral tail": Settings(integral_tail, 1e-9, 0.02),
    # Such a shift of the quantile changes its tail by about a tenth.
    "far quantile": Settings(far_quantile, 1e-9, 0.02, tolerance=0.02),
    "rare condition": Settings(rare_condition, 1e-9, 0.02),
    "narrow corridor": Settings(corridor, 1e-10, 0.05),
    "first excursion": Settings(excursion, FAR, 2),
    "free energy": Settings(free_energy, 8, 0.5),
}
