"""Arrivals whose rate varies, or between which a state drifts."""

import math

import numpy as np
import sympy as sp
from scipy.integrate import quad
from scipy.linalg import expm
from sympy.stats import Exponential, Gamma

from problems.case import Case
from problems.jumps.parts import Part
from problems.methods.transforms import at_fixed_time
from sdegen import SDE, dt, poisson, t, when

intensity, count, current, busy, reserve = sp.symbols("intensity count current busy reserve")

TIMES = [1, 5]


def _hawkes() -> Case:
    """Each arrival raises the rate of the next. The moments obey linear equations."""
    base, kick, decay = 1, 1.2, 2
    dN = poisson("arrival", intensity)
    model = Part(
        {intensity: decay * (base - intensity) * dt + kick * dN, count: dN},
        initial={intensity: base, count: 0},
        observables={"intensity": intensity, "count": count, "count squared": count**2},
    )
    feed, net = decay * base, kick - decay
    # Of 1, λ, N, λ², λN and N².
    rates = np.array(
        [
            [0, 0, 0, 0, 0, 0],
            [feed, net, 0, 0, 0, 0],
            [0, 1, 0, 0, 0, 0],
            [0, 2 * feed + kick**2, 0, 2 * net, 0, 0],
            [0, kick, feed, 1, net, 0],
            [0, 1, 0, 0, 2, 0],
        ]
    )
    moments = np.transpose([expm(rates * time) @ [1, base, 0, base**2, 0, 0] for time in TIMES])
    _, rate, mean, _, _, square = moments.tolist()
    truth = {"intensity": rate, "count": mean, "count squared": square}
    return Case(model, TIMES, truth, tolerance_keyword="rtol")


def _shot_noise() -> Case:
    """Pulses of gamma amplitude that decay, by Campbell's theorem."""
    rate, shape, scale, decay = 3, 2.5, 0.4, 2
    pulse = Gamma("amplitude", shape, scale) * poisson("pulse", rate)
    model = Part(
        {current: -decay * current * dt + pulse},
        initial={current: 0},
        observables={"current": current, "power": current**2, "transform": sp.exp(-current)},
    )

    def exponent(age: float) -> float:
        return rate * ((1 + scale * math.exp(-decay * age)) ** -shape - 1)

    left = np.exp(-decay * np.array(TIMES))
    mean = rate * shape * scale * (1 - left) / decay
    variance = rate * shape * (shape + 1) * scale**2 * (1 - left**2) / (2 * decay)
    truth = {
        "current": mean.tolist(),
        "power": (variance + mean**2).tolist(),
        "transform": [math.exp(quad(exponent, 0, time)[0]) for time in TIMES],
    }
    return Case(model, TIMES, truth, tolerance_keyword="rtol")


def _daily_cycle() -> Case:
    """Calls at a rate that starts from 0 and returns there daily. The number busy is Poisson."""
    rate, ending, frequency = 4, 2, 2 * math.pi
    calls = poisson("call", rate * (1 - sp.cos(2 * sp.pi * t)))
    model = Part(
        {busy: calls - poisson("end", ending * busy)},
        initial={busy: 0},
        observables={"busy": busy, "idle": sp.Eq(busy, 0)},
    )
    left = np.exp(-ending * np.array(TIMES))
    wave = (np.exp(1j * frequency * np.array(TIMES)) - left) / (ending + 1j * frequency)
    mean = rate * ((1 - left) / ending - wave.real)
    truth = {"busy": mean.tolist(), "idle": np.exp(-mean).tolist()}
    return Case(model, TIMES, truth, tolerance_keyword="rtol")


def _ruin() -> Case:
    """Cramér and Lundberg's insurer, with exponential claims that arrive at the rate 1."""
    capital, premium, mean_claim, times = 5, 2.4, 2, [2, 20]
    claims = Exponential("size", 1 / mean_claim) * poisson("claim", 1)
    model = SDE(
        {reserve: premium * dt - claims},
        initial=[capital],
        events=[when(reserve < 0, stop=True)],
        observables={"ruined": reserve < 0, "deficit": sp.Max(-reserve, 0)},
    )

    def ruined(rate: complex) -> complex:
        # Lundberg's equation.
        root = np.roots([premium, 1 + rate - premium / mean_claim, -rate / mean_claim]).max()
        return (1 - root * mean_claim) * np.exp(-root * capital)

    chances = [at_fixed_time(ruined, time) for time in times]
    # An exponential claim has no memory, so the deficit at ruin has the law of a claim.
    return Case(model, times, {"ruined": chances, "deficit": [mean_claim * p for p in chances]})


ARRIVALS: dict[str, Case] = {
    "hawkes": _hawkes(),
    "shot noise": _shot_noise(),
    "daily cycle": _daily_cycle(),
    "ruin": _ruin(),
}
TOLERANCES = {"hawkes": 0.02, "shot noise": 0.03, "daily cycle": 0.04, "ruin": 0.008}
