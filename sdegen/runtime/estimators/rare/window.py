"""The pilot for paths that forget their start long before the answer is made up.

It finds how long that takes, and that no second state holds them for longer.
"""

import dataclasses
import itertools
import math

import numpy as np

from ....common.description import Array
from ...execution.runner import Runner
from ...formulas.nearness import records_read
from ...records.options import Options
from ...records.problem import Problem
from ...results.places import near
from .coordinates import STOP, Aim, aims_of, first_coordinates
from .estimand import Estimand
from .horizons import Blind, Exits, Horizon, LongRun
from .pilot import LEGS_PER_MEMORY, MOST_LEGS, SURVEY_PATHS, Declined, Design, Pilot
from .population import Splitting, Trace, Transitions
from .regression import learn_steady_value
from .rewards import Rewards
from .scores import Guide, radius_of
from .steadiness import find_steadiness

_LEGS, _FIRST_STEPS = 32, 4  # of a survey; and of the first, which is shorter than any memory
_PHASES = 64  # of a forcing, at which the long run is averaged
_MOST_DOUBLINGS, _MOST_SURVEY_STEPS = 40, 20_000
_SHRINKING = 8  # of a first survey that was long enough, and so perhaps far too long
_FORGOTTEN, _SAME = 0.2, 0.2  # a correlation; and a change of mean or deviation, in deviations
_BRIEF = 0.1  # a share of the paths. If fewer outlast a survey, they need not settle.
_RISE = 2.25  # times that in which a flux reaches half its level, by which it is within 1% of it
_BURST, _FALL = 8, 0.7  # times its level, that no noise explains; and the last such time, as a rise
_STEEP_VARIANCE = 1.6  # as `LEG_VARIANCE`, where the value changes fastest
_SLIGHT_TAIL = 0.02  # of the answer, from after the window


class WindowPilot(Pilot):
    """For paths that leave at a steady rate, or for the long run."""

    size = 2048  # each path is near the event several times in a window
    by_value = 0.15  # most of the value is that of waiting, which hardly varies

    def __init__(
        self,
        estimands: tuple[Estimand, ...],
        options: Options,
        runner: Runner,
        level: int,
        problem: Problem,
        step: float,
        is_shared: bool,
    ) -> None:
        """`step` is about that of a path. A `shared` run is only to find the exits."""
        super().__init__(estimands, options, runner, level)
        self._is_long_run, self.is_shared = problem.averaging is not None, is_shared
        self._steadiness = find_steadiness(problem, estimands)
        if self._steadiness.lead(self._t0) > _MOST_SURVEY_STEPS * step:
            raise Declined(f"the model changes until about t = {self._steadiness.steady_from:.2g}.")
        self._length, self._variance_rate = _FIRST_STEPS * step, 0.0

    def lengthened(self) -> Design:
        """For populations that have shown some memory of the start."""
        self._length *= 2
        self._horizon_at(self._final_times())  # which may now pass an output time
        return self._design(self._depth)

    def _horizon_at(self, times: Array) -> Horizon:
        period, integrals = self._steadiness.period, self._steadiness.integrals
        if self._is_long_run:
            return LongRun(self._estimands, times, period)
        if times[-1] >= min([own.time for own in self._estimands]):
            raise Declined("the paths have not forgotten their start by its time.")
        return Exits(self._estimands, times, period, integrals, with_usual=not self.is_shared)

    def _survey(self) -> None:
        last, stops = self._estimands[-1], self._model.stop_time is not None
        only_stops = stops and self.is_shared and not records_read(self._model, last.roots)
        aims = [Aim(STOP)] * stops + ([] if only_stops else aims_of(last))
        layout = first_coordinates(last, aims, self._steadiness.period)
        states = [i for i in layout.states if i not in self._steadiness.unsettled]
        self._layout = dataclasses.replace(layout, states=tuple(states))
        blind = dataclasses.replace(self._layout, with_margins=False)
        has_grown = False
        for _ in range(_MOST_DOUBLINGS):
            self._length = length = self._whole(self._length)
            start = self._steadiness.steady_from + length
            times = np.append(self._t0, start + np.linspace(-length, length, 2 * _LEGS + 1)[1:])
            legs, horizon = self._legs(times), self._plain(times)
            lead = Splitting(self._plain(times[: _LEGS + 1]), blind, Guide(), traced=1)
            steps = self._runner.total_steps
            (led,) = self._traces(self._legs(times[: _LEGS + 1]), lead, SURVEY_PATHS)
            if not (len(led.saved) or has_grown):
                self._length /= _SHRINKING
                continue
            if (
                not len(led.saved)
                or self._runner.total_steps - steps > _MOST_SURVEY_STEPS * SURVEY_PATHS
            ):
                break
            plain = Splitting(horizon, blind, None, traced=SURVEY_PATHS)
            plain = dataclasses.replace(plain, resumed=(times[_LEGS], led.saved))
            (trace,) = self._traces(legs, plain, SURVEY_PATHS)
            if not self._has_settled(trace.transitions):
                self._length, has_grown = 2 * length, True
            elif not has_grown and self._whole(length / _SHRINKING) < length:
                self._length /= _SHRINKING
            else:
                self._fit(trace, horizon)
                plain = dataclasses.replace(plain, layout=self._layout)
                return self._read_bulk(self._traces(legs, plain, SURVEY_PATHS)[0], times[_LEGS:])
        raise Declined("the paths do not settle about one state while they wait for it.")

    def _plain(self, times: Array) -> Blind:
        return Blind(self._estimands, times, tuple(self._layout.read), True, not self._is_long_run)

    def _has_settled(self, data: Transitions) -> bool:
        going = (data.weights > 0) & ~data.leaving
        kept = going[-SURVEY_PATHS:]
        if kept.mean() < _BRIEF:
            return True
        of_states = self._layout.of_states
        first, last = data.starts[of_states, :SURVEY_PATHS], data.ends[of_states, -SURVEY_PATHS:]
        shift = abs(first.mean(axis=1) - last[:, kept].mean(axis=1))
        before, after = first.std(axis=1), last[:, kept].std(axis=1)
        floor = 1e-6 * abs(first).max(axis=1)  # of a state that has no noise
        if (np.maximum(shift, abs(before - after)) > _SAME * np.maximum(before, floor)).any():
            return False
        moving = np.minimum(first[:, kept].std(axis=1), after) > floor
        count = np.count_nonzero(moving)
        correlations = np.atleast_2d(np.corrcoef(first[moving][:, kept], last[moving][:, kept]))
        return not (abs(correlations[:count, count:]) > _FORGOTTEN + 2 / kept.sum() ** 0.5).any()

    def _fit(self, trace: Trace, horizon: Blind) -> None:
        ends, last = trace.harvest.ends, trace.harvest.last
        usual = ends if ends.weights.sum() > last.weights.sum() / 100 else last
        both = dict(zip(horizon.read, np.hstack([ends.rows, last.rows]), strict=True))
        now, weights = horizon.times.item(-1), np.append(ends.weights, last.weights)
        weights *= np.repeat([usual is ends, usual is last], [len(ends.weights), len(last.weights)])
        self._layout = self._layout.fitted(both, weights, now, not self.is_shared)
        self._estimands = tuple(
            own.anchored(own.sources(both, len(weights)), weights, False) for own in self._estimands
        )

    def _read_bulk(self, trace: Trace, times: Array) -> None:
        data = trace.transitions
        going = (data.weights > 0) & ~data.leaving
        bulk = data.starts[self._layout.of_states][:, data.weights > 0]
        self._radius = radius_of(times[:1], [bulk])
        self._range = bulk.min(axis=1, keepdims=True), bulk.max(axis=1, keepdims=True)
        self._usual_radius = np.median(
            self._radius.at(data.starts[self._layout.of_states], 0.0)[data.weights > 0]
        )
        rows = np.flatnonzero(going)
        self._fading_rate = (
            self._fading(data, rows[:: len(rows) // 4096 + 1], 0.0) / (times[1] - times[0])
            if len(rows)
            else 0.0
        )
        self._memory = self._length
        self._length *= 6

    def _whole(self, span: float) -> float:
        """In whole periods, or else in the caller's whole steps."""
        unit = self._steadiness.period or _LEGS * self._options.get("dt", 0.0)
        return unit * math.ceil(span / unit - 1e-9) if unit else span

    def _even(self, rate: float) -> Array:
        """With so many legs in a unit of time."""
        length = 4 * self._whole(max(self._length, 2 * self._steadiness.lead(self._t0)) / 4)
        legs = 4 * math.ceil(min(max(rate * length, self._depth + _LEGS), MOST_LEGS) / 4)
        if (dt := self._options.get("dt")) and not self._steadiness.period:
            span = dt * max(round(length / legs / dt), 1)
            legs = 4 * math.ceil(length / span / 4)
            length = legs * span
        if self._is_long_run and (period := self._steadiness.period):
            # Each quarter then sees as many phases as it has legs.
            turns, fewest = round(length / 4 / period), max(legs // 4, _PHASES)
            legs = 4 * next(own for own in itertools.count(fewest) if math.gcd(own, turns) == 1)
        shifts = self._steadiness.phase * np.minimum(np.linspace(0, 2, legs + 1), 1)
        return self._t0 + np.linspace(0, length, legs + 1) + shifts

    def _pilot_times(self) -> Array:
        if self._values:
            return self._final_times()
        forgetting = LEGS_PER_MEMORY * self._depth * self._fading_rate
        return self._even(max(forgetting, self._variance_rate / _STEEP_VARIANCE))

    def _final_times(self) -> Array:
        return self._even(self._variance_rate / _STEEP_VARIANCE)

    def _learn(self, data: Transitions, rewards: Rewards, evidence: list[Trace]) -> None:
        times = self._horizon.times
        late = data.legs >= (len(times) - 1) // (2 if self._is_long_run else 4)
        late = late if late.any() else data.legs >= 0
        data = Transitions(*[own[..., late] for own in data])
        logs = rewards.logs[late], rewards.nearness[late]
        self._value, variance = learn_steady_value(
            data, *logs, len(times), self._depth, self._layout
        )
        self._variance = min(variance, 5 * _STEEP_VARIANCE)
        self._variance_rate = self._variance / (times[-1] - times[-2])

    def _review(self, traces: list[Trace], rewards: Rewards) -> bool:
        times = self._horizon.times
        length, lead = times[-1] - self._t0, self._steadiness.lead(self._t0)
        rise = 0.0 if rewards.missing else self._rise(traces, rewards)
        self._length = 2 * max(lead + self._return_time(traces), _RISE * rise)
        if self._variance > 3 * _STEEP_VARIANCE and len(times) < MOST_LEGS:
            self._values.clear()  # such long legs have shown little of the way
            return False
        return bool(rise < length / 3 and (not rewards.missing or self._length < 1.5 * length))

    def _rise(self, traces: list[Trace], rewards: Rewards) -> float:
        """The time in which the flux comes to about its last level, if that matters."""
        times = self._horizon.times
        if self._is_long_run:
            return 0.0
        legs, alive = len(times) - 1, np.mean([own.harvest.alive for own in traces], axis=0)
        added = np.bincount(rewards.legs, rewards.added, legs)
        left = alive[legs // 2] - alive[-1] if alive[-1] < alive[legs // 2] / 2 else 0
        if left and added[legs // 2 :].sum() * alive[-1] / left < _SLIGHT_TAIL * added.sum():
            return 0.0
        flux = np.where(alive[:-1] > 0, added / alive[:-1], 0)
        level, width = flux[legs // 2 :].mean(), max(legs // 16, 1)
        smooth = np.convolve(flux, np.ones(width) / width, "same")
        if flux[legs // 2 : 3 * legs // 4].mean() > 8 * flux[3 * legs // 4 :].mean():
            return float(times[-1] - self._t0) / 2  # it is still falling from a burst at the start
        burst = np.flatnonzero(smooth[: legs // 2] > _BURST * level).max(initial=-1)
        risen, fallen = times[1 + (smooth >= level / 2).argmax()], times[1 + burst]
        return float(max(risen - self._t0, _FALL * (fallen - self._t0)))

    def _return_time(self, traces: list[Trace]) -> float:
        """In which the far paths of a pilot come back among the ordinary ones, or leave."""
        saved, start = np.concatenate([own.saved for own in traces]), self._horizon.times.item(-1)
        if not len(saved):
            return self._memory
        span, size = self._whole(start - self._t0), SURVEY_PATHS
        longest = max(16 * self._memory, MOST_LEGS * np.diff(self._horizon.times)[-1])
        layout = dataclasses.replace(self._layout, with_margins=False)
        while True:
            count = min(max(2 * _LEGS, math.ceil(2 * span / self._memory)), 512)
            times = np.append(self._t0, start + np.linspace(0, span, count + 1))
            plain = Splitting(self._plain(times), layout, None, traced=size, resumed=(start, saved))
            data = self._traces(self._legs(times), plain, size)[0].transitions
            states = data.ends[layout.of_states]
            back = ((states >= self._range[0]) & (states <= self._range[1])).all(axis=0)
            back &= self._radius.at(states, 0.0) <= self._usual_radius
            back = np.logical_or.accumulate(
                (back | data.leaving | (data.weights == 0)).reshape(-1, size)
            )
            if back[-1].all():
                return max(
                    float(times[2 + (back.mean(axis=1) >= 0.99).argmax()] - start), self._memory
                )
            if span >= longest:
                place = np.median(states[:, -size:][:, ~back[-1]], axis=1)
                raise Declined(self._second_state(place))
            span = self._whole(min(4 * span, longest))

    def _second_state(self, place: Array) -> str:
        layout = self._layout
        names = [self._model.states[i] for i in layout.states]
        pairs = zip(layout.states, place.tolist(), strict=True)
        values = [math.exp(value) if i in layout.logarithmic else value for i, value in pairs]
        return (
            f"paths are held for long in a second state, {near(names, values)}. Ask for the "
            "passages between such states one by one, each with an event that stops it."
        )

    def _bound(self, depth: float, traces: list[Trace]) -> float:
        bound, horizon = super()._bound(depth, traces), self._horizon
        if not isinstance(horizon, Exits):
            return bound
        # The window's legs stand for all that the paths have yet to live through.
        alive = max([own.harvest.alive[-1] for own in traces])
        lifetime = min(horizon.estimands[-1].time - self._t0, np.divide(1, horizon.rate))
        return min(bound * (1 + 2 * alive * lifetime / (horizon.times[-1] - self._t0)), 1.0)
