"""Rare events in the long run."""

import math

import sympy as sp
from scipy.integrate import quad
from scipy.special import erfcx

from problems.case import Case, case_of_observables
from problems.methods.tails import level_of
from problems.rare.settings import Settings
from sdegen import SDE, dt, when, wiener
from sdegen.stats import growth_rate

x, v, spikes, sigma, level = sp.symbols("x v spikes sigma level")
dW = wiener("W")


def quiet_neuron(often: float) -> Case:
    """It rests halfway from its reset to its threshold. The rate is Siegert's."""

    def rate(noise: float) -> float:
        return 1 / (math.sqrt(math.pi) * quad(erfcx, -0.5 / noise, 0.5 / noise)[0])

    noise = level_of(rate, often, 0.05, 2)
    model = SDE(
        {v: (0.5 - v) * dt + sigma * dW, spikes: 0},
        initial=[0, 0],
        parameters={sigma: noise},
        events=[when(v >= 1, {v: 0, spikes: spikes + 1})],
        observables={"rate": growth_rate(spikes)},
    )
    return case_of_observables(model, "stationary", {"rate": rate(noise)})


def settled_tail(chance: float) -> Case:
    """Of Boltzmann's law in a well that stiffens."""

    def weight(lower: float) -> float:
        return quad(lambda u: math.exp(-(u**2) / 2 - u**4 / 4), lower, 6, epsabs=0)[0]

    height = level_of(lambda own: weight(own) / weight(-6), chance, 0, 5)
    model = SDE(
        {x: -(x + x**3) * dt + 2**0.5 * dW},
        initial=[0],
        parameters={level: height},
        observables={"above": x > level},
    )
    return case_of_observables(model, "stationary", {"above": weight(height) / weight(-6)})


SETTINGS = {
    "quiet neuron": Settings(quiet_neuron, 1e-8, 0.1),
    "settled tail": Settings(settled_tail, 1e-9, 0.05),
}
