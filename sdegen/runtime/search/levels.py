"""The step settings of each level of the search. Steps halve from one level to the next."""

from typing import Any

import numpy as np

from ...common.description import Array
from ..records.call import Problem
from ..records.model import MODEL

_COARSEST_RTOL = 0.1
_FEWEST_STEPS = 4


def level_options(level: int, scales: dict[str, float], max_step: float) -> dict[str, Any]:
    """The step keywords of one level. Steps go with the root of a tolerance."""
    rtol = _COARSEST_RTOL / 4**level
    # Under multiplicative noise a state returns from far below its scale, errors and all.
    shares = [1e-8 / 4**level if flag else 2 ** (-level / 2) for flag in MODEL.multiplicative]
    return {
        "step_rtol": rtol,
        "step_atol": {name: rtol * share for name, share in zip(scales, shares, strict=True)},
        "step_scale": scales,
        "max_step": max_step,
        "substeps": 2**level,
    }


def first_max_step(horizon: float, noise_rate: float) -> float:
    """That of the coarsest level. With longer steps the bias can rise before it falls."""
    return (horizon or 1) / max(_FEWEST_STEPS, 2 * noise_rate * horizon)


def next_max_step(max_step: float, problem: Problem, steps: Array) -> float:
    """Half of the last, and near enough to the steps taken to refine those where Δ* is blind."""
    spans, counts = np.diff(problem.times, prepend=problem.t0), np.diff(steps, prepend=0)
    longest_mean = (spans / np.maximum(counts, 1)).max()
    return min(max_step / 2, float(f"{2 * longest_mean:.3g}") or max_step)
