"""Checks that correlations can hold together, at build time and again for each call."""

from collections.abc import Sequence

import numpy as np


def check_correlations(
    names: Sequence[str], pairs: Sequence[tuple[int, int]], values: Sequence[float]
) -> None:
    """Raise ValueError unless `values`, at these pairs of noises, form a correlation matrix."""
    for (later, earlier), value in zip(pairs, values, strict=True):
        if not abs(value) <= 1 + 1e-14:
            raise ValueError(
                f"The correlation of {names[earlier]} and {names[later]} is {value:g}. "
                "It must lie between -1 and 1."
            )
    if len(pairs) < 2:
        return
    matrix = np.eye(len(names))
    matrix[tuple(zip(*pairs, strict=True))] = values
    smallest = np.linalg.eigvalsh(matrix, "L")[0]
    if smallest < -1e-12 * len(names):
        raise ValueError(
            "These correlations cannot hold together: their matrix is not positive semidefinite "
            f"(it has the eigenvalue {smallest:.3g}). Move them towards 0."
        )
