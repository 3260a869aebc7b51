"""Fourier inversion, Laplace inversion and the master equation."""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np
from scipy.integrate import quad
from scipy.sparse import csr_array
from scipy.sparse.linalg import expm_multiply
from scipy.special import comb

Counts = tuple[int, ...]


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


def master_equation(
    moves: Callable[..., Iterable[tuple[Counts, float]]],
    start: Counts,
    largest: Counts,
    observables: Mapping[str, Callable[..., np.ndarray]],
    times: Iterable[float],
) -> dict[str, list[float]]:
    """Means by observable and time. `moves(*counts)` gives each next state with its rate."""
    shape = tuple(count + 1 for count in largest)
    index = {state: place for place, state in enumerate(np.ndindex(shape))}
    generator = np.zeros((len(index), len(index)))
    for state, source in index.items():
        for target, rate in moves(*state):
            generator[source, source] -= rate
            if target in index:
                generator[index[target], source] += rate
    certain = 1.0 * (np.arange(len(index)) == index[start])
    laws = np.array([expm_multiply(csr_array(generator * time), certain) for time in times])
    if laws.sum(axis=1).min() < 1 - 1e-9:
        raise ValueError(f"too many paths pass the counts {largest}")
    counts = np.transpose(list(index))
    return {name: (laws @ of(*counts)).tolist() for name, of in observables.items()}
