"""COPASI's direct method. Its task is run directly, as basico's own call costs more than a path."""

from collections.abc import Callable

import basico
import COPASI

from benchmarks.peers.reactions import Network


def prepare(network: Network) -> Callable[[int], float]:
    """From a seed to the observed count at the horizon."""
    document = basico.new_model(name="network", quantity_unit="#")
    for name, count in network.start.items():
        basico.add_species(name, initial_concentration=count)
    for k, (constant, reactants, products) in enumerate(network.reactions):
        basico.add_reaction(f"R{k}", f"{' + '.join(reactants)} -> {' + '.join(products)}")
        basico.set_reaction_parameters(f"(R{k}).k1", value=constant)
    settings = {"intervals": 1, "method": "directMethod", "max_steps": 10**9, "use_seed": True}
    basico.run_time_course(duration=network.horizon, seed=1, **settings)
    task = document.getTask("Time-Course")
    observed = document.getModel().getMetabolite(network.observed)

    def path(seed: int) -> float:
        task.getMethod().getParameter("Random Seed").setValue(seed)
        task.initializeRaw(COPASI.CCopasiTask.ONLY_TIME_SERIES)
        task.processRaw(True)
        return float(observed.getValue())

    return path
