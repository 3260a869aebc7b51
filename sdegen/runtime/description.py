"""What the Python side of a solver knows about its model and its kernel."""

from typing import Any, NamedTuple

import numpy as np

Array = np.ndarray[Any, Any]

# The fields of `Settings`, and the rows of its `tolerances`, that the model's routines read.
SETTINGS = ("weight_floor", "switch_floor", "norm")
STATE_SETTINGS = (
    *("atol", "rtol", "root_atol", "root_rtol"),
    *("start_atol", "start_rtol", "start_root_atol", "start_root_rtol"),
    "margin",
)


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
    drift_owners: tuple[str, ...]  # the state of each drift that the kernel stores
    sigma_owners: tuple[str, ...]
    random_initial: tuple[bool, ...]
    multiplicative: tuple[bool, ...]  # by state: its noise shrinks in proportion to it
    random_observable: tuple[bool, ...]
    smooth_observable: tuple[bool, ...]
    jump: tuple[float, ...]  # by observable: its range if it takes a few fixed values, else 0
    smooth: bool  # the coefficients have no bound, kink or jump in the state


class Settings(NamedTuple):
    """All that decides the course of a path, apart from its index and a given start."""

    parameters: tuple[float, ...]
    tolerances: Array
    weight_floor: float
    switch_floor: float  # the least share of a step that is kept near a switch
    norm: int
    weighted: bool
    second_order: bool
    three_point: bool
    constant_step: float  # 0 for adaptive steps
    min_step: float
    growth: float
    nudge: float
    max_steps: int
    keys: tuple[int, ...]
    stops: Array
    caps: Array
    outputs: Array
