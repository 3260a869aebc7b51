"""The leaky integrate-and-fire neuron of examples/neuron.py."""

import math

import sympy as sp
from scipy.integrate import quad
from scipy.special import erfcx

from problems.case import EXAMPLES, Case
from sdegen import SDE, dt, t, when, wiener

REST, RESET, THRESHOLD, TAU, SIGMA = -52.0, -65.0, -50.0, 20.0, 0.67


def _interspike_interval() -> Case:
    """Siegert's integral."""
    V = sp.Symbol("V")
    model = SDE(
        {V: (REST - V) / TAU * dt + SIGMA * wiener("W")},
        initial=[RESET],
        events=[when(V >= THRESHOLD, stop=True)],
        observables={"interval": t},
    )
    ends = ((level - REST) / (SIGMA * math.sqrt(TAU)) for level in (RESET, THRESHOLD))
    area = quad(lambda u: erfcx(-u), *ends)[0]
    return Case(model, [math.inf], {"interval": [TAU * math.sqrt(math.pi) * area]})


def _spike_count() -> Case:
    """By renewal, from the law of one interval.

    Its Laplace transform, inverted, and the backward equation agree to 1e-7. By the later time the
    wait is within 0.004 of Siegert's mean.
    """
    truth = {"spikes": [0.783682, 5.115093], "wait for the first": [73.10798, 87.34586]}
    return Case(EXAMPLES / "neuron.py", [100, 500], truth, tolerance_keyword="rtol")


NEURONS: dict[str, Case] = {
    "interspike interval": _interspike_interval(),
    "spike count": _spike_count(),
}
TOLERANCES = {"interspike interval": 0.5, "spike count": 0.012}
