"""States whose size says nothing of the distance over which the coefficients change."""

import math

import numpy as np
import sympy as sp
from scipy.linalg import expm

from problems.case import Case
from problems.methods.kolmogorov import expectation
from sdegen import SDE, dt, t, wiener

x, phase, origin = sp.symbols("x phase origin")
dW = wiener("W")


def _washboard() -> Case:
    """The mean speed in a tilted periodic potential, from the Fourier modes of the phase's law."""
    tilt, variance, horizon, modes = 1.5, 0.2, 1000, np.arange(-40, 41)
    model = SDE(
        {x: (tilt - sp.sin(x - origin)) * dt + math.sqrt(variance) * dW},
        initial=[origin],
        parameters={origin: 0},
        observables={"speed": (x - origin) / t},
    )
    # The entries are E exp(inx), and last the integral of E exp(ix).
    matrix = np.diag(1j * tilt * modes - variance * modes**2 / 2)
    matrix = np.pad(matrix - np.diag(modes[:-1] / 2, 1) + np.diag(modes[1:] / 2, -1), (0, 1))
    matrix[-1, :-1] = modes == 1
    integral = (expm(horizon * matrix) @ np.append(np.ones(len(modes)), 0))[-1]
    return Case(
        model, [horizon], {"speed": [tilt - integral.imag / horizon]}, tolerance_keyword="rtol"
    )


def _distant_wells() -> Case:
    """A double well, ten million of its widths from the origin."""
    force, offset = 4 * (x - x**3), x - origin
    model = SDE(
        {x: force.subs(x, offset) * dt + dW},
        initial=[origin + 1],
        parameters={origin: 1e7},
        observables={"offset": offset},
    )
    grid = np.linspace(-3, 3, 2401)
    return Case(model, [3], {"offset": [expectation(force, 1, grid, grid, 1, 3)]})


def _counted_cycle() -> Case:
    """A leak driven by a phase that is a state, and whose period divides the horizon."""
    leak, frequency, horizon = 0.01, 2 * math.pi, 64
    model = SDE(
        {x: (sp.cos(phase) - leak * x) * dt + 0.1 * dW, phase: frequency * dt},
        initial=[0, 0],
        observables={"x": x},
    )
    truth = leak * -math.expm1(-leak * horizon) / (leak**2 + frequency**2)
    return Case(model, [horizon], {"x": [truth]})


SCALES: dict[str, Case] = {
    "washboard": _washboard(),
    "distant wells": _distant_wells(),
    "counted cycle": _counted_cycle(),
}
TOLERANCES = {"washboard": 0.005, "distant wells": 0.015, "counted cycle": 0.005}
