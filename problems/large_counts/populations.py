"""Large populations under seasons, harvests and thresholds."""

import math
from dataclasses import replace

import numpy as np
import sympy as sp

from problems.case import Case, case_of_observables
from sdegen import SDE, every, first_time, poisson, t, time_integral, value_at, when
from sdegen.stats import sensitivity, variance

n, births = sp.symbols("n births")


def _seasons() -> Case:
    """Immigration and death. The mean obeys a linear equation."""
    end, w = 5.25, 2 * math.pi
    model = SDE({n: poisson("in", 1e4 + 3e3 * sp.cos(w * t)) - poisson("out", n)}, initial=[1e4])
    wave = (math.cos(w * end) + w * math.sin(w * end) - math.exp(-end)) / (1 + w * w)
    return case_of_observables(model, [end], {"n": 1e4 + 3e3 * wave})


def _exact_seasons() -> Case:
    return replace(_seasons(), keywords={"scheme": "exact"})


def _strength_of_seasons() -> Case:
    end, w, strength = 2.25, 2 * math.pi, sp.Symbol("strength")
    model = SDE(
        {n: poisson("in", 1e5 * (1 + strength * sp.cos(w * t))) - poisson("out", n)},
        initial=[1e5],
        parameters={strength: 0.3},
        observables={"slope": sensitivity(n, strength)},
    )
    wave = (math.cos(w * end) + w * math.sin(w * end) - math.exp(-end)) / (1 + w * w)
    return case_of_observables(model, [end], {"slope": 1e5 * wave})


def _stocking() -> Case:
    """Each release of fish dies away on its own, so its survivors are binomial."""
    release, end = 10**6, 3.5
    model = SDE(
        {n: -poisson("death", n)},
        initial=[0],
        events=[every(1, {n: n + release})],
        observables={"n": n, "variance": variance(n), "fish years": time_integral(n)},
    )
    alive = np.exp(np.arange(1, 4) - end)
    truth = {"n": alive, "variance": alive * (1 - alive), "fish years": 1 - alive}
    return case_of_observables(model, [end], {name: release * truth[name].sum() for name in truth})


def _growth_to_a_size() -> Case:
    """Yule's process waits an exponential time at each count. No leap may skip the last."""
    start, size = 5, 10**6
    reached = first_time(sp.Eq(n, size))
    model = SDE(
        {n: poisson("birth", n), births: poisson("other", 10**4)},
        initial=[start, 0],
        events=[when(n > size, stop=True)],
        observables={"time": sp.Min(reached, 100), "others by then": value_at(births, reached)},
    )
    wait = (1 / np.arange(start, size)).sum()
    return case_of_observables(model, [math.inf], {"time": wait, "others by then": 10**4 * wait})


LISTED = {
    "seasons": (_seasons, 1e-3),
    "seasons, jump by jump": (_exact_seasons, 1e-3),
    "strength of seasons": (_strength_of_seasons, 0.03),
    "stocking": (_stocking, 0.01),
    "growth to a size": (_growth_to_a_size, 1e-3),
}
