"""Differences of exact values, and cases that take some rows of a model."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.reference import Case
from sdegen import SDE

Values = Mapping[str, float]

# Relative to the argument. The differences are of order 4, so they keep about seven digits.
_STEP = 2e-3


def derivative(function: Callable[..., Any], at: Values, *names: str) -> Any:
    """Of `function(**at)`, by each named argument in turn. None of those may be 0."""
    if not names:
        return np.asarray(function(**at))
    name, *others = names
    step = _STEP * at[name]

    def across(width: float) -> Any:
        ends = ({**at, name: at[name] + move} for move in (width, -width))
        return np.subtract(*(derivative(function, end, *others) for end in ends))

    return (8 * across(step) - across(2 * step)) / (12 * step)


def rows(
    model: SDE | Path, times: list[float], truth: Mapping[str, ArrayLike], **keywords: Any
) -> Case:
    """The observables that `truth` names. Their sizes differ, so the tolerance is relative."""
    listed = {name: np.ravel(values).tolist() for name, values in truth.items()}
    keywords["observables"] = list(truth)
    return Case(model, times, listed, keywords, tolerance_keyword="rtol")
