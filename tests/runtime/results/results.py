"""Results with chosen numbers, for the tests of how they are shown."""

import numpy as np

from sdegen.runtime.results.result import Result


def result_of(*names, **changes):
    """Two times, in falling order. Every observable has the same numbers."""

    def each(*values):
        return {name: np.array(values) for name in names}

    fields = {
        "times": np.array([2.0, 1.0]),
        "mean": each(0.123456789, -45.6789),
        "stderr": each(0.0005, 0.5),
        "bias": each(np.nan, np.nan),
        "error": each(0.00129, 1.29),
        "paths": np.array([10_000, 20_000]),
        "steps": np.array([40.25, 20.0]),
        "total_steps": 602_500,
        "confidence": 0.99,
        "converged": True,
        "notes": [],
        "seed": 5,
        "options": {},
    }
    return Result(**fields | changes)
