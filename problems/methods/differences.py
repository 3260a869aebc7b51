"""Derivatives of exact values, by finite differences."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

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
