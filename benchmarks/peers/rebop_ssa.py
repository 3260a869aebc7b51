"""rebop's compiled solver of Gillespie's direct method."""

from collections.abc import Callable

import numpy as np
import rebop

from benchmarks.peers.reactions import Network


def prepare(network: Network) -> Callable[[int], float]:
    """From a seed to the observed count at the horizon."""
    system = rebop.Gillespie()
    for constant, reactants, products in network.reactions:
        system.add_reaction(float(constant), reactants, products)

    def path(seed: int) -> float:
        run = system.run(network.start, network.horizon, 1, rng=np.random.default_rng(seed))
        return float(run[network.observed][-1])

    return path
