"""The law of a network of reactions, from its master equation on a box of counts."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import expm_multiply

Counts = tuple[int, ...]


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
