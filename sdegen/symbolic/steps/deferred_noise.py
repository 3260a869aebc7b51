"""Finds the noise that a step need not draw, in a model that square-root processes drive.

Take a state that no coefficient depends on, as the logarithm of Heston's price. Given the drivers'
paths, the part of its noise that they do not share sums to one normal variate. So a step may
*defer* that part: it adds up the variance, and an output draws it all at once. The state then has
the right law at each time, though not from one time to another.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from sdegen.symbolic.operators.operators import Operators


class DeferredNoise(NamedTuple):
    """Which noise is deferred."""

    owners: Mapping[int, int]  # by driver: the one other state that its root scales a noise of
    drawn: Sequence[int]  # the noises that are left. Such a driver keeps one for itself.

    @property
    def states(self) -> list[int]:
        """The states whose noise is deferred."""
        return sorted(set(self.owners.values()))


def find_deferred_noise(
    scaled_by: Mapping[int, int | None],
    drifts: Sequence[sp.Expr],
    rows: Sequence[Mapping[int, sp.Expr]],
    operators: Operators,
) -> DeferredNoise | None:
    """The noise that can be deferred, or None. The arguments come from root_step.py."""
    in_a_drift = {j for drift in drifts for j in operators.states_in(drift)}
    owners, deferred = {}, set()
    for driver in sorted({scaler for scaler in scaled_by.values() if scaler is not None}):
        noises = sorted(k for k, scaler in scaled_by.items() if scaler == driver)
        others = [i for i, row in enumerate(rows) if i != driver and row.keys() & noises]
        if len(noises) > 1 and len(others) == 1 and others[0] not in in_a_drift:
            owners[driver] = others[0]
            deferred.update(noises[1:])
    return DeferredNoise(owners, sorted(scaled_by.keys() - deferred)) if owners else None
