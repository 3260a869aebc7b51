"""Gillespie's direct method as a Numba loop, written out by hand for one network.

The counts stay in registers, and the variates are drawn in batches, with no logarithm.
"""

import numba
import numpy as np

from benchmarks.peers.network import BIND, DECAY, DEGRADE, HORIZON, TRANSCRIBE, TRANSLATE, UNBIND

# Numba fills an array of variates faster than it draws them one at a time.
_BUFFERED = 1024
# Of mRNA, protein and dimers. A look-up is a tenth faster than branches, which are mispredicted.
_CHANGES = np.array([[0, -2, 1], [0, 2, -1], [0, 1, 0], [0, -1, 0], [1, 0, 0], [-1, 0, 0]], float)


@numba.njit(fastmath=True, error_model="numpy")
def _loop(paths: int, rng: np.random.Generator) -> tuple[np.ndarray, int]:
    ends = np.empty(paths)
    waits, picks = np.empty(0), np.empty(0)
    draws = 0
    for path in range(paths):
        time = mrna = protein = dimers = 0.0
        while True:
            slot = draws % _BUFFERED
            if slot == 0:
                waits, picks = rng.standard_exponential(_BUFFERED), rng.random(_BUFFERED)
            draws += 1
            # Running sums of the rates.
            bind = BIND * protein * (protein - 1)
            unbind = bind + UNBIND * dimers
            translate = unbind + TRANSLATE * mrna
            degrade = translate + DEGRADE * protein
            transcribe = degrade + TRANSCRIBE
            total = transcribe + DECAY * mrna
            time += waits[slot] / total
            if time > HORIZON:
                break
            pick = picks[slot] * total
            fired = (pick >= bind) + (pick >= unbind) + (pick >= translate)
            fired += (pick >= degrade) + (pick >= transcribe)
            mrna += _CHANGES[fired, 0]
            protein += _CHANGES[fired, 1]
            dimers += _CHANGES[fired, 2]
        ends[path] = dimers
    return ends, draws - paths


def simulate(paths: int, seed: int) -> tuple[np.ndarray, int]:
    """The dimers at the horizon on each path, and all firings. The first call compiles."""
    return _loop(paths, np.random.Generator(np.random.SFC64(seed)))
