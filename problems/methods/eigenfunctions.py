"""The law of a Brownian motion with drift in an interval, from its eigenfunctions."""

import numpy as np

_MODES = np.arange(1, 2001)


def stopped_density(drift: float, width: float, start: float, time: float, x: float) -> float:
    """At x, of the paths that have not left (0, width). The noise is 1."""
    waves = _MODES * np.pi / width
    terms = np.sin(waves * start) * np.sin(waves * x) * np.exp(-(waves**2 + drift**2) * time / 2)
    return float(2 / width * np.exp(drift * (x - start)) * terms.sum())


def reflected_density(drift: float, width: float, start: float, time: float, x: float) -> float:
    """At x, between walls at 0 and `width`. The noise is 1."""
    waves = _MODES * np.pi / width
    rates = (waves**2 + drift**2) / 2
    here, there = (waves * np.cos(waves * z) + drift * np.sin(waves * z) for z in (start, x))
    passing = np.exp(drift * (x - start)) * np.sum(here * there * np.exp(-rates * time) / rates)
    lasting = 2 * drift * np.exp(2 * drift * x) / np.expm1(2 * drift * width)
    return float(lasting + passing / width)
