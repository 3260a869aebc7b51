"""What the Python side of a solver knows about its model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

Array = np.ndarray[Any, Any]


class Exported(NamedTuple):
    """What Python needs of the parameters. The kernel computes it, as one flat list."""

    starts: Sequence[Any]  # by state; 0 where it is random
    lower_bounds: Sequence[Any]
    upper_bounds: Sequence[Any]
    correlations: Sequence[Any]  # by `Description.correlated`
    requirements: Sequence[Any]
    switch_times: Sequence[Any]
    switch_periods: Sequence[Any]  # 0 for a switch that does not repeat


class Description(NamedTuple):
    """A model as plain data."""

    states: tuple[str, ...]
    parameters: dict[str, float]
    observables: tuple[str, ...]
    shadowed_states: tuple[str, ...]  # those that share their name with a different observable
    noises: tuple[str, ...]
    times: tuple[float, ...]
    correlated: tuple[tuple[int, int], ...]  # pairs of noises
    requirements: tuple[str, ...]  # what must not be negative
    exported_sizes: tuple[int, ...]  # of each part of `Exported`
    drift_owners: tuple[str, ...]  # the state of each drift that the kernel stores
    sigma_owners: tuple[str, ...]
    random_initial: tuple[bool, ...]
    multiplicative: tuple[bool, ...]  # by state: its noise shrinks in proportion to it
    random_observable: tuple[bool, ...]
    smooth_observable: tuple[bool, ...]
    value_range: tuple[float, ...]  # of each observable that takes a few fixed values, else 0
    smooth: bool  # the coefficients have no bound, kink or jump in the state
