"""What the Python side of a solver knows about its model."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

Array = np.ndarray[Any, Any]
STATIONARY = "stationary"  # in place of the output times, it asks for the long run


class Exported(NamedTuple):
    """What Python needs of the parameters. The kernel computes it, as one flat list."""

    starts: Sequence[Any]  # by state; 0 where it is random
    lower_bounds: Sequence[Any]
    upper_bounds: Sequence[Any]
    correlations: Sequence[Any]  # by `Description.correlated`
    requirements: Sequence[Any]
    switch_times: Sequence[Any]
    switch_periods: Sequence[Any]  # 0 for a switch that does not repeat
    lower_walls: Sequence[Any]  # by `Description.walled`
    upper_walls: Sequence[Any]
    event_times: Sequence[Any]  # by `Description.appointments`; NaN for a period after t0
    event_periods: Sequence[Any]
    reading_times: Sequence[Any]  # by `Description.readings`
    feedback_rates: Sequence[Any]  # see symbolic/feedforward.py
    block_rates: Sequence[Any]  # the same, for `Method.feedforward` in blocks.py


class Axis(NamedTuple):
    """That of an observable, which has a row for each of its coordinates."""

    function: str  # the statistic that it comes from
    of: str  # that one's argument, as messages quote it
    bare: bool  # the observable is that statistic and nothing more
    coordinates: tuple[float, ...]
    edges: tuple[float, ...]  # of a histogram's bins


class Description(NamedTuple):
    """A model as plain data."""

    # Names and defaults
    fingerprint: str
    fingerprint_may_have_changed: bool  # since release 0.2.0; see model/fingerprint.py
    states: tuple[str, ...]  # the user's, the integrals, then memory that no step changes
    visible: int  # how many are the user's
    stepped: int  # and how many are no memory
    shadowed_states: tuple[str, ...]  # those that share their name with a different observable
    noises: tuple[str, ...]
    parameters: dict[str, float]
    tables: tuple[tuple[str, str, int], ...]  # the name, the kind and the number of axes
    times: tuple[float, ...] | str  # the default ones, or STATIONARY
    # The states, the parameters and the observables that were split into real and imaginary parts.
    complex_names: tuple[tuple[str, ...], ...]

    # What is checked of the parameters
    correlated: tuple[tuple[int, int], ...]  # pairs of noises
    requirements: tuple[str, ...]  # what must not be negative
    exported_sizes: tuple[int, ...]  # of each part of `Exported`

    # Observables
    observables: tuple[str, ...]  # by row. One with an axis stands once for each of its entries.
    axes: tuple[tuple[str, tuple[Any, ...]], ...]  # a name, and the fields of its `Axis`
    long_run_only: tuple[str, ...]  # the observables that have no value at a finite time
    columns: tuple[str, ...]  # the values of one path that the kernel gives, before the states
    columns_of: tuple[tuple[int, ...], ...]  # these six are by observable
    statistical: tuple[bool, ...]  # it is not the mean of its one column
    random_observable: tuple[bool, ...]
    smooth_observable: tuple[bool, ...]
    may_jump: tuple[bool, ...]  # paths that start close can part in it, by a switch or an event
    value_range: tuple[float, ...]  # of each observable that takes a few fixed values, else 0
    power_tails: str  # see lowering/power_tails.py
    observed_only: tuple[int, ...]  # the parameters that nothing else reads, unless `weighted`

    # The start, and bounds
    random_initial: tuple[bool, ...]
    start_draws: int  # the random variables in the initial values
    reaches_bound: tuple[bool, ...]  # by state: its noise vanishes on a bound as a root does
    # The state and side of each such bound that does not absorb, and that a formula may probe.
    watched_bounds: tuple[tuple[int, int], ...]
    soft_bounded: bool  # a formula may probe a bound of symbolic/normalising/soft_bounds.py
    crossing_states: tuple[int, ...]  # they may pass a bound, however short the step
    walled: tuple[int, ...]

    # Steps
    operations: int  # in one adaptive step
    drift_owners: tuple[str, ...]  # the state of each drift that the kernel stores
    sigma_owners: tuple[str, ...]
    multiplicative: tuple[bool, ...]  # by state: its noise shrinks in proportion to it
    root_states: tuple[int, ...]  # square-root processes whose step needs no derivatives
    log_states: tuple[int, ...]  # those that may be stepped in their logarithms
    felt_log_states: tuple[int, ...]  # and on which a coefficient then still depends
    deferred_states: tuple[int, ...]  # these two are as in symbolic/steps/deferred_noise.py
    undeferred_noises: int
    commuting: bool  # the step needs no stand-in for Lévy's areas
    smooth: bool  # the coefficients have no bound, pole, kink or jump in the state
    half_order: bool  # a jump in the noise or a rough monitor may bring the weak order down to 1/2
    feedforward: bool  # a search's steps need no rule
    motions: tuple[int, ...]  # by state, as in motions.py
    approaches: tuple[int, ...]  # the same, by monitor
    may_be_stiff: bool  # some drift depends on a state that moves
    solvable: bool  # and the kernel has the implicit scheme
    splitting_operations: int  # in a step of that scheme, or 0 if the kernel lacks it
    unsplittable_states: tuple[int, ...]  # it serves a call that reads none of these
    linear: bool  # the drift is, with a constant Jacobian, and no noise depends on a state
    tangent_schemes: tuple[str, ...]  # the routines whose steps carry tangents

    # Events, jumps and monitors
    eventful: bool  # it has jumps, events, walls or quantities of the path, other than integrals
    watchful: bool  # an exact jump can set off an event, or change an extreme or a first time
    monitored: bool  # some threshold, extreme or wall is followed within the steps
    labels: tuple[str, ...]  # of the events, then of the monitors
    events: int
    processes: int  # counting ones. Their jumps are the last events.
    waits: tuple[int, ...]  # the states that count down to each one's next jump, if it needs any
    exact_jumps: bool  # there are no steps to choose, and no bias, unless a run leaps
    scan_cost: float  # of computing every rate, in exact jumps. It is 0 if no process may leap.
    events_draw: bool  # some assignment holds a random variable
    jumps_draw: bool  # and so does the size of some jump
    early_draws: int  # of events' first firings, that a skeleton holds
    appointments: tuple[tuple[int, bool], ...]  # an event with a time, and whether it repeats
    # Of a `value_at` at a given time: its value, its state, and the parameters summed with it.
    readings: tuple[tuple[int, int, tuple[str, ...]], ...]
    has_thresholds: bool  # that steps are cut at
    peak_variates: int  # behind the monitors' peaks, in each interval of a skeleton
    first_times: tuple[int, ...]  # the states that say whether each has come
    scores: tuple[int, ...]  # those of likelihood ratios
    stop_time: int | None  # the state that holds it, if a path can stop. The next says if it has.

    # What the formulas must be asked about
    reads_time: bool  # some coefficient or threshold depends on t
    switches_in_time: bool
    unlocated_switches: bool  # their times have no closed form, so steps must creep up on them
    tabulated_in_time: bool  # some table's knots may have to be landed on
    forced: bool  # some drift or diffusion curves with t
    may_start_infinite: bool  # and may be infinite at some t
    may_have_peaks: bool  # in the state, at some parameters
    has_divisors: bool  # among the formulas
    has_unread_states: bool  # on which no observable depends
    formulas: str  # see runtime/records/graph.py
    statistics: str  # JSON of the `Plan` in statistics.py, or empty for a model with none
    blocks: str  # JSON of the `Blocks` in blocks.py, or empty if each observable reads all states

    def text(self) -> str:
        """Four lines of JSON, in ASCII. All but the first are parsed only if needed."""
        fields = self._asdict()
        long = fields.pop("formulas"), fields.pop("statistics"), fields.pop("blocks")
        return "\n".join([json.dumps(fields, separators=(",", ":")), *long])

    @property
    def may_leap(self) -> bool:
        """Whether it is a network, some of whose jumps have constant sizes."""
        return self.exact_jumps and self.scan_cost > 0

    @property
    def visible_states(self) -> tuple[str, ...]:
        """The user's."""
        return self.states[: self.visible]

    @property
    def stepped_states(self) -> tuple[str, ...]:
        """Those that are no memory."""
        return self.states[: self.stepped]

    @property
    def first_state(self) -> int:
        """Its place among the kernel's columns."""
        return len(self.columns)

    @property
    def first_table(self) -> int:
        """Its place among the `Parameters`."""
        return len(self.parameters)
