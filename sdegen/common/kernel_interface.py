"""What Python tells the kernel, and how the kernel says that a path failed.

The templates declare their fields and constants from these.
"""

import enum
from typing import Any, NamedTuple

from .description import Array

LANDING_SLACK = 1e-6  # of a step. It spares a sliver of one before a stop or a node.
ROUNDING = 2.0**-46  # times or counts that differ by less than this share of their size are equal
PATH_STEPS = 4  # what starting a path costs
STEP_OPERATIONS = 100  # of a step, apart from the model's own
# With fewer of a species, its jumps are exact. A line that has grown so far hardly ever dies out.
SCARCE = 32
# The kernel's columns below 0 count a path's leaps, its exact jumps, and the jumps in its leaps.
LEAP_COLUMNS = (-1, -2, -3)

MOMENTS_SIZE = 6  # as in templates/c/moments.h
SOBOL_SCRAMBLINGS, SOBOL_COORDINATES = 32, 256  # as in templates/c/skeleton.h
HISTOGRAM_CELLS = 320  # as in templates/c/cells.h

# The value of each parameter, then the `TableData` of each table.
Parameters = tuple[Any, ...]


class StateSettings(NamedTuple):
    """What the model's routines read for one state. The step rule has the thresholds."""

    atol: float
    rtol: float
    root_atol: float
    root_rtol: float
    start_atol: float
    start_rtol: float
    start_root_atol: float
    start_root_rtol: float
    margin: float  # from a bound, within which no derivative is taken
    shift: float  # of its start
    idle: float  # 1 if nothing in the call reads it
    sampled: float = 0.0  # 1 if bursts sample its features, which then limit no step
    shaken: float = 0.0  # 1 if its ripples limit none, whatever its other features do


class RuleSettings(NamedTuple):
    """What the model's routines read for all states."""

    weight_floor: float
    switch_floor: float  # the least share of a step that is kept near a switch
    switch_caution: float  # the square of the deviations of a step kept from a jump in the noise
    feature_share: float  # of the time to cross a ripple, in one step; 0 for no limit
    peak_share: float  # the same for a peak
    peak_acceleration: float  # 1 to allow for a change of speed on the way to it, or 0
    feature_floor: float  # the least that those times are taken to be
    threshold_share: float  # of the longest step between two thresholds, or at a curved one
    norm: float  # 0 for the max norm, 1 or 2
    # A bridge is drawn if the product of its ends' distances from a level is within so many
    # variances. Otherwise it reaches the level with a probability below exp(-48).
    bridge_reach: float = 24.0


class StepperSettings(NamedTuple):
    """What the stepper itself reads."""

    weighted: bool
    scheme: int  # its place in `SCHEMES`
    reads_derivatives: bool  # in the step or in its rule
    logarithmic: bool
    three_point: bool
    tangents: bool  # paths carry them
    constant_step: float  # 0 for adaptive steps
    min_step: float
    growth: float
    nudge: float  # takes a time past a switch that it is on
    earliest: float  # takes it past a start at which a coefficient is infinite
    max_steps: int
    widening: float  # past the last finite stop, the longest step over the time elapsed; or 0
    eventful: bool  # these four are as in `Description`, without what is idle
    monitored: bool
    exact_jumps: bool
    watchful: bool
    rooted: bool  # the square-root step replaces `taylor2`
    at_caps: bool = False  # no step rule: each step is as long as the caps and the nodes allow
    lockstep: bool = False  # all paths take the same steps; on a skeleton, from node to node
    defers_noise: bool = False  # in lockstep only; see symbolic/steps/deferred_noise.py
    turnover: float = 0.0  # the share of a species that may come and go in one leap
    # Importance sampling, of saved paths; see templates/engine/tilting.pxi.
    stretched_starts: float = 0.0  # these two are the shares of draws that go far into a tail
    stretched_events: float = 0.0
    least_jump_rate: float = 0.0  # of exact jumps

    @property
    def adaptive(self) -> bool:
        """Whether each path chooses its own steps."""
        return not (self.constant_step or self.at_caps)


class BurstSettings(NamedTuple):
    """What the implicit scheme reads. See templates/engine/implicit.pxi."""

    since: float  # the time from which these hold
    slowest: float  # these two are the rates of the fast modes, as shares of the Jacobian's rate
    fastest: float
    burst: float  # in times of the slowest: how long they take to settle
    averaging: float  # and how much longer a burst is, for the sake of its mean drift
    averages_noise: float  # 1 if that time gives a mean size of the noise too
    widest: float  # of its intervals, in times of the fastest
    grading: float  # the share of an interval that a part takes
    linear: float  # 1 if the fast modes obey a linear equation
    explicit: float  # 1 if the parts are steps of `taylor2`
    corrected: float  # 1 if a burst corrects the long part before it
    samples: float  # 1 if `sampled` and `shaken` of `StateSettings` hold
    gradual: float  # 1 if their fluctuations may shorten steps, which must then grow back slowly
    resolved: float  # the step near a level that they shake, in times of the fastest
    longest: float  # of any step


class FastMotion(NamedTuple):
    """How the fast modes move a monitor."""

    layer: float  # about its level, in which they must be resolved; 0 if they do not matter
    variance: float  # these two are the rates of its slow motion
    speed: float


class Agenda(NamedTuple):
    """What falls due at given times. Each is a table that ends on a row of infinities."""

    appointments: Array  # by time: a time and its event
    cycles: Array  # a first time, a period, its event or -1 for a switch, and a denominator or 0
    readings: Array  # by time: a time, the number of a value and the state that keeps it


class Settings(NamedTuple):
    """All that decides the course of a path, apart from its index and a given start."""

    parameters: Parameters
    by_state: Array  # a row of `StateSettings` for each
    rule: RuleSettings
    stepper: StepperSettings
    keys: tuple[int, ...]  # of the random streams
    stops: Array  # the times to land on; the first is the start
    caps: Array  # by stop: the longest step on the way there
    outputs: Array  # by stop: the number of its output time, or -1
    side_times: Array  # the output times that are no stops, then infinity
    side_outputs: Array  # their numbers
    times: Array  # of all outputs. The last may be infinite, and so is the last stop then.
    agenda: Agenda
    feedback_rate: float = (
        0.0  # in a feedforward model: the fastest at which a state acts on itself
    )
    bursts: tuple[BurstSettings, ...] = ()  # by span of time
    fast_motion: Array | None = None  # by span, a row of `FastMotion` for each monitor
    peak_zones: Array | None = None  # rows of `PeakZone`, if the formulas have a peak
    linear: Any = None  # the `LinearStep` of runtime/paths/linear, if the scheme has one

    def stepping(self, **changes: Any) -> "Settings":
        """With these fields of its `stepper` changed."""
        return self._replace(stepper=self.stepper._replace(**changes))


class Change(enum.IntEnum):
    """Where saved paths stand to a change of their states or parameters at the present time."""

    NONE = 0
    COMING = 1  # what `value_at` has read at this time is taken back
    MADE = 2  # the instant passes again


class Sharing(enum.IntEnum):
    """How the monitors of one family share their noise."""

    ALONE = 0  # there is only one
    PARALLEL = 1  # each correlation is 1 or -1
    OBLIQUE = 2


class FailureKind(enum.IntEnum):
    """How a path failed."""

    NOT_FINITE = 1
    OUT_OF_STEPS = 2
    BAD_OBSERVABLE = 3
    BAD_ASSIGNMENT = 4
    BAD_CONDITION = 5
    BAD_RECORD = 6
    BAD_RATE = 7
    CASCADE = 8  # of events at one instant
    CHATTER = 9  # of crossings in next to no time
    NEVER_STOPS = 10
    STUCK = 11


class Failure(NamedTuple):
    """A failed path."""

    kind: int
    path: int
    time: float
    state: list[float]  # the last finite one
    column: int  # the state, the observable or the entry of `Description.labels` at fault

    @property
    def out_of_steps(self) -> bool:
        """Whether the path used up `max_steps`."""
        return self.kind == FailureKind.OUT_OF_STEPS

    @property
    def outlives_its_steps(self) -> bool:
        """The same, whether the last time is finite or not."""
        return self.kind in (FailureKind.OUT_OF_STEPS, FailureKind.NEVER_STOPS)

    @property
    def may_be_of_steps(self) -> bool:
        """Whether shorter steps might have avoided it."""
        return not (self.out_of_steps or self.endless)

    @property
    def endless(self) -> bool:
        """Whether its events or its path have no end, which shorter steps would not change."""
        return self.kind >= FailureKind.CASCADE
