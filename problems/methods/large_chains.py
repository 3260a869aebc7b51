"""Networks with too many states for a dense master equation."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

# Its rate as a function of arrays of counts, and what it adds to each.
Reaction = tuple[Callable[..., np.ndarray], Sequence[int]]

_LEAK = 1e-7


def law_on_a_box(
    reactions: Sequence[Reaction], start: Sequence[int], box: Sequence[range], times: list[float]
) -> tuple[np.ndarray, np.ndarray]:
    """The counts by species and state, and their chances by time. Stiff rates cost no more."""
    shape, lowest = [len(axis) for axis in box], np.array([[axis.start] for axis in box])
    places = np.indices(shape).reshape(len(box), -1)
    counts, size = places + lowest, places.shape[1]
    generator = sparse.csc_array((size, size))
    for rate, change in reactions:
        rates, targets = rate(*counts) + np.zeros(size), places + np.array(change)[:, None]
        inside = np.flatnonzero(((targets >= 0) & (shape > targets.T).T).all(axis=0))
        entries = np.ravel_multi_index(targets[:, inside], shape), inside
        generator += sparse.csc_array((rates[inside], entries), (size, size))
        generator -= sparse.diags_array(rates)
    certain = 1.0 * (start == counts.T).all(axis=1)
    settings = {"jac": generator, "rtol": 1e-6, "atol": 1e-11, "t_eval": times}
    laws = solve_ivp(lambda _, p: generator @ p, (0, times[-1]), certain, "BDF", **settings).y.T
    if laws.sum(axis=1).min() < 1 - _LEAK:
        raise ValueError(f"too many paths leave {box}")
    return counts, laws


def final_sizes(susceptible: int, infected: int, reproduction: float) -> np.ndarray:
    """The chance of each number of further cases in an SIR epidemic, from its chain of events."""
    people, sizes = susceptible + infected, np.zeros(susceptible + 1)
    fewest, chances = 0, np.ones(1)  # of each number of cases, after so many events
    for events in range(2 * susceptible + infected + 1):
        cases = fewest + np.arange(len(chances))
        over = infected + 2 * cases == events
        sizes[cases[over]] += chances[over]
        odds = reproduction * (susceptible - cases) / people
        recovers = np.where(over, 0, chances / (1 + odds))
        chances = np.append(recovers, 0) + np.append(0, recovers * odds)
        if not len(likely := np.flatnonzero(chances > 1e-18)):
            break
        fewest, chances = fewest + likely[0], chances[likely[0] : likely[-1] + 1]
    return sizes
