"""The directions of Sobol's sequence, and the seeds of its scramblings."""

import functools
import hashlib

import numpy as np

from ...common.description import Array
from .sobol_numbers import TABLE

_BITS = 32


@functools.cache
def directions() -> Array:
    """By bit and coordinate. The first binary digit of each is its lowest bit."""
    columns = [[1 << bit for bit in range(_BITS)]]
    for entry in TABLE.split(","):
        polynomial, *initial = map(int, entry.split())
        degree = len(initial)
        taps = [back for back in range(1, degree + 1) if polynomial >> (degree - back) & 1]
        column = [int(f"{m:0{bit + 1}b}"[::-1], 2) for bit, m in enumerate(initial)]
        for bit in range(degree, _BITS):
            value = column[bit - degree] << degree
            for back in taps:
                value ^= column[bit - back]
            column.append(value)
        columns.append(column)
    return np.array(columns, dtype=np.uint32).T.copy()


def scramble_seeds(keys: tuple[int, ...], coordinates: int, scramblings: int) -> Array:
    """Two random words of 32 bits for each coordinate and scrambling."""
    stream = hashlib.shake_128(repr(keys).encode()).digest(8 * coordinates * scramblings)
    return np.frombuffer(stream, dtype=np.uint64)
