"""Fourier inversion and Laplace inversion."""

import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import quad
from scipy.special import comb


def call_at_the_money(exponent: Callable[[complex], complex], discount: float) -> float:
    """Lewis's formula for a spot and strike of 1. `exponent(z)` is log E[S^z] at maturity."""
    integral, _ = quad(lambda u: np.exp(exponent(0.5 + 1j * u)).real / (u**2 + 0.25), 0, np.inf)
    return 1 - discount * integral / math.pi


def at_fixed_time(at_random_time: Callable[[complex], complex], time: float) -> float:
    """A mean at `time`, from that at an exponential time of any complex rate.

    Abate and Whitt's Euler summation, which is good to about 1e-8 of the mean's scale.
    """
    damping, terms, averaged = 20, 30, 12
    rates = (damping / 2 + 1j * math.pi * np.arange(terms + averaged + 1)) / time
    series = np.array([(-1) ** k * (at_random_time(a) / a).real for k, a in enumerate(rates)])
    sums = series.cumsum()[terms:] - series[0] / 2
    weights = comb(averaged, np.arange(averaged + 1)) / 2**averaged
    return float(math.exp(damping / 2) / time * weights @ sums)
