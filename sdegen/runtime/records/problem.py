"""What a call asks about."""

import math
import struct
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Agenda, FastMotion, Parameters
from .averaging import Averaging, Controls
from .model import Model

NO_AGENDA = Agenda(*np.full((3, 1, 4), np.inf))
_FIVE_DOUBLES = struct.Struct("5d")


class Pace(NamedTuple):
    """The longest steps that the formulas allow, whatever the path."""

    edges: Array  # of stretches of time, from the start to the end
    steps: Array  # by stretch

    def until(self, ends: Array) -> Array:
        """The step of the stretch that leads up to each of these times."""
        return self.steps[self.edges.searchsorted(ends) - 1]

    def within(self, other: "Pace | None") -> "Pace":
        """The shorter of the two at each time."""
        if other is None:
            return self
        edges = np.union1d(self.edges, other.edges)
        return Pace(edges, np.minimum(self.until(edges[1:]), other.until(edges[1:])))


class Increment(NamedTuple):
    """How a parameter or a start is moved, for a finite difference."""

    size: float  # at level 0. It halves with the steps.
    side: int  # 0 for both ways
    linear: bool  # paths respond in proportion, so that their tangents can be trusted
    searched: bool = False  # a search has halved it, and has bounded its bias


class FastModes(NamedTuple):
    """What the implicit scheme must know of a model. The defaults are for finding that out."""

    slowest: float = 1 / 16  # these two are shares of the Jacobian's rate
    fastest: float = 1.0
    longest: float = math.inf  # a step at level 0, beyond which holding them still is wrong
    fast_motion: tuple[FastMotion, ...] = ()  # by monitor
    steady_noise: bool = False  # their fluctuations hardly change any state's noise
    linear: bool = False  # their own equations are, given the slow states
    explicit: bool = False  # they are not, and their rates are alike: bursts take `taylor2` steps
    keeps_bounds: bool = False  # no other step moves a state that can reach a bound
    noisy_drift: bool = False  # they shake the slow drift beyond its linear part
    averaged_noise: bool = False  # they change the slow noise, whose mean size a long part can take
    sampled: tuple[int, ...] = ()  # the states whose ripples, peaks and switches limit no step
    shaken: tuple[int, ...] = ()  # slow ones whose ripples limit none, as `longest` resolves them
    gradual: bool = True  # their fluctuations carry a path towards some other feature
    floors: tuple[float, ...] = ()  # by state: scales that let a survey's steps pass a switch at 0
    all_fast: bool = False  # there is no slow mode
    gain: float = 0.0  # the times of the fastest mode in one such step


class Timing(NamedTuple):
    """What a plan of steps depends on in a problem. As bytes, numbers are a sound key."""

    start: bytes  # t0, `earliest`, `far`, `late_step` and `clock_range`
    times: bytes
    switch_times: bytes
    pace: tuple[bytes, ...]
    level_pace: tuple[bytes, ...]

    def problem(self, model: Model) -> "Problem":
        """With nothing else, so that a plan cannot come to depend on more unnoticed."""
        t0, earliest, far, late_step, clock_range = _FIVE_DOUBLES.unpack(self.start)
        return Problem._make([None] * len(Problem._fields))._replace(
            model=model,
            t0=t0,
            times=np.frombuffer(self.times),
            switch_times=np.frombuffer(self.switch_times),
            earliest=earliest,
            pace=Pace(*map(np.frombuffer, self.pace)) if self.pace else None,
            level_pace=Pace(*map(np.frombuffer, self.level_pace)) if self.level_pace else None,
            far=far,
            late_step=late_step,
            clock_range=clock_range,
        )


class Problem(NamedTuple):
    """A model, its parameter values, the start and the output times."""

    model: Model
    parameters: Parameters
    starts: Array  # one row, or one for each path; NaN where the model's own value applies
    typical_start: tuple[float, ...]  # 0 where it is random
    t0: float
    times: Array  # sorted and distinct
    switch_times: Array = np.empty(0)  # sorted: of switches, events, readings and knots to land on
    earliest: float = -math.inf  # no coefficient is evaluated before it
    pace: Pace | None = None
    level_pace: Pace | None = None  # a stricter one for a search's levels, if they need it
    peak_zones: Array | None = None  # as in `Settings`
    fast_modes: FastModes = FastModes()
    later_modes: tuple[tuple[float, FastModes], ...] = ()  # each replaces those from a time on
    side_steps: bool = True  # a search may reach close outputs by those
    first_step: float = math.inf  # of level 0, if the scheme has found one
    finest_level: int | None = (
        None  # past which the usual scheme would cost less than the chosen one
    )
    tuning: bytes = b""  # of the exponential scheme; see paths/linear/remainder.py
    clock_range: float = 0.0  # `nudge` allows for the rounding of times as large as this too
    feedback_rate: float = 0.0  # as in `Settings`
    agenda: Agenda = NO_AGENDA
    far: float = math.nan  # if the last time is infinite: one by which most paths have stopped
    late_step: float = math.inf  # and the longest step that the formulas allow after that
    chosen: tuple[int, ...] = ()  # of the observables. The others count as 0
    guide: "Problem | None" = None  # whose steps the paths take
    increments: Mapping[int, Increment] = MappingProxyType({})  # by variable
    shifts: Mapping[int, float] = MappingProxyType({})  # of the start, by state
    averaging: Averaging | None = None  # in the long run. Each of `times` then ends a window.
    controls: Controls | None = None  # of those averages
    scenarios: "tuple[Scenario, ...]" = ()  # of a joint problem; see paths/joint.py
    # Gives the same problem at other parameters and shifts. It belongs to `request`.
    moved: "Callable[[Problem, Parameters, Mapping[int, float]], Problem] | None" = None

    @property
    def keeps_bounds(self) -> bool:
        """As in `FastModes`, at all times. It is not known of a joint problem."""
        spans = [self.fast_modes, *(modes for _, modes in self.later_modes)]
        return not self.scenarios and all(modes.keeps_bounds for modes in spans)

    def timing(self) -> Timing:
        """The part that a sweep over parameters or starts usually leaves alone."""
        start = _FIVE_DOUBLES.pack(
            self.t0, self.earliest, self.far, self.late_step, self.clock_range
        )
        pace = tuple(map(_doubles, self.pace)) if self.pace else ()
        level_pace = tuple(map(_doubles, self.level_pace)) if self.level_pace else ()
        return Timing(start, _doubles(self.times), _doubles(self.switch_times), pace, level_pace)

    def pace_for(self, substeps: int | None) -> Pace | None:
        """Steps with `substeps` are those of a level."""
        return self.level_pace if substeps and self.level_pace else self.pace

    def known_start(self) -> tuple[float, ...]:
        """By state; NaN where it is random, differs between the paths, or is memory."""
        lows, highs = self.starts.min(axis=0).tolist(), self.starts.max(axis=0).tolist()
        rows = zip(self.typical_start, self.model.random_initial, lows, highs, strict=True)
        known = [
            math.nan if low < high or (random and math.isnan(low)) else value
            for value, random, low, high in rows
        ]
        return (*known[: self.model.stepped], *[math.nan] * (len(known) - self.model.stepped))

    @property
    def statistical(self) -> bool:
        """Whether some chosen observable is no plain mean."""
        model = self.model
        return bool(model.statistics) and any(model.statistical[row] for row in self.chosen)

    @property
    def endless(self) -> bool:
        """Whether each path runs until it stops."""
        return self.times.item(-1) == math.inf

    @property
    def end(self) -> float:
        """The last time for which steps are planned."""
        last: float = self.times.item(-1)
        return self.far if last == math.inf else last

    @property
    def horizon(self) -> float:
        """The span of those plans."""
        return self.end - self.t0

    @property
    def resolution(self) -> float:
        """The spacing of the times that a clock can show, where it is widest."""
        return math.ulp(max(abs(self.t0), abs(self.end)))

    @property
    def nudge(self) -> float:
        """Takes a time past a switch that it is on."""
        return 64 * max(self.resolution, math.ulp(self.clock_range))


class Scenario(NamedTuple):
    """The points of a sweep that have the same paths."""

    problem: Problem  # of any one of them
    points: Array  # their numbers in the sweep
    values: Mapping[int, Array]  # by parameter that only observables read: its value at each

    def problem_at(self, place: int) -> Problem:
        """Of the point that has this place among them."""
        if not self.values:
            return self.problem
        parameters = [*self.problem.parameters]
        for j, values in self.values.items():
            parameters[j] = values.item(place)
        return self.problem._replace(parameters=tuple(parameters))

    def part(self, places: Array | slice) -> "Scenario":
        """With some of them."""
        values = {j: values[places] for j, values in self.values.items()}
        part = Scenario(self.problem, self.points[places], values)
        return part._replace(problem=part.problem_at(0))


def _doubles(array: Array) -> bytes:
    return np.asarray(array, float).tobytes()
