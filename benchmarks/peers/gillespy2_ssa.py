"""GillesPy2's compiled solver of Gillespie's direct method.

It runs as shipped, and GillesPy2 1.8 compiles its C++ with no optimisation flag.
"""

import functools
import os
import sysconfig
from unittest import mock

import gillespy2
import numpy as np

from benchmarks.peers.network import BIND, DECAY, DEGRADE, HORIZON, TRANSCRIBE, TRANSLATE, UNBIND

# Reactants, products and the rate, the busiest reactions first.
_REACTIONS = {
    "bind": ({"protein": 2}, {"dimers": 1}, f"{BIND} * protein * (protein - 1)"),
    "unbind": ({"dimers": 1}, {"protein": 2}, f"{UNBIND} * dimers"),
    "translate": ({"mrna": 1}, {"mrna": 1, "protein": 1}, f"{TRANSLATE} * mrna"),
    "degrade": ({"protein": 1}, {}, f"{DEGRADE} * protein"),
    "transcribe": ({}, {"mrna": 1}, f"{TRANSCRIBE}"),
    "decay": ({"mrna": 1}, {}, f"{DECAY} * mrna"),
}


@functools.cache
def _solver() -> gillespy2.SSACSolver:
    model = gillespy2.Model()
    for name in "mrna", "protein", "dimers":
        model.add_species(gillespy2.Species(name, initial_value=0, mode="discrete"))
    for name, (reactants, products, rate) in _REACTIONS.items():
        model.add_reaction(gillespy2.Reaction(name, reactants, products, propensity_function=rate))
    model.timespan([0, HORIZON])
    # It finds SCons only on the path, which lacks a virtual environment that is not activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    with mock.patch.dict(os.environ, PATH=path):
        return gillespy2.SSACSolver(model=model)


def simulate(paths: int, seed: int) -> np.ndarray:
    """The dimers at the horizon on each path. The first call compiles. Seeds start at 1."""
    results = _solver().run(number_of_trajectories=paths, seed=seed)
    return np.array([trajectory["dimers"][-1] for trajectory in results])
