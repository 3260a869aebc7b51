"""Finds the way to a rare event: the legs, the depth and the scores of the populations that count.

Each round explores every tail, besides following the last score, and learns the next from that.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from ...execution.runner import Runner
from ...records.options import Options
from .coordinates import Coordinates, aims_of, first_coordinates
from .estimand import Estimand
from .horizons import Blind, Horizon
from .legs import Legs, on_given_steps
from .population import Splitting, Trace, Transitions
from .regression import learn_value
from .rewards import Rewards, bound_at, reached_depth, read_rewards
from .scores import CHUNK, Guide, Radius, Value, radius_of
from .tilting import Tilt, tilt_for

DEEPEST = 240.0  # e-folds, or 1e-104
_FIRST_DEPTH, _SLACK = 30.0, 2.0  # the first reaches 1e-11 or so
_SHALLOW = 10.0  # the least
_DEPTH_OF_SIZE = 50  # beyond which a pilot has more paths, so that each e-fold keeps enough
_MOST_ROUNDS = 14
_STALLED = 0.5  # of the depth. Pilots that twice get less far have found the end of the way.
SURVEY_LEGS, SURVEY_PATHS = 48, 2048
MOST_LEGS, _MANY_LEGS = 4096, 400  # a path of many is near the event again and again
LEG_VARIANCE = 1.2  # of the logarithm of a path's value. Work times variance is least near this.
LEGS_PER_MEMORY = 0.8  # for each e-fold of depth, in the time in which a score's correlation fades
_FEWEST_LEGS = 12
_FORGOTTEN = 1.5  # e-folds of a correlation
_KEPT, _STEEP, _MOST_STEEP_ROUNDS = 0.6, 2.5, 3
_TRACED_NUMBERS, _MOST_TRACED = 2**22, 2**16  # coordinates and transitions, of one population
# Draws end 36 e-folds into a tail. A mean that is spread widely so deep may lie beyond.
_CUT_OFF_DEPTH, _CUT_OFF_SPREAD, _FARTHEST_DRAW = 31, 9, 1e-14


class Declined(Exception):
    """Splitting cannot answer the question. Any text says why, and what to do."""


class NoExit(Declined):
    """Its pilots went far, and found no way out."""


class Unreached(Exception):
    """No path has reached the event, whose probability is below `bound`."""

    def __init__(self, bound: float, usual: Array) -> None:
        self.bound, self.usual = bound, usual  # the latter are the observables on all other paths


class Design(NamedTuple):
    """Of the populations that count, and of their witnesses."""

    legs: Legs
    main: Splitting
    witness: Splitting
    size: int  # of each


class Pilot:
    """Follows the paths to one output time."""

    size = 4096  # of a population that counts. Below it, each leg is mostly overhead.
    is_shared = False  # by observables that need not be rare themselves
    by_value = 0.5  # as in `Guide`

    def __init__(
        self, estimands: tuple[Estimand, ...], options: Options, runner: Runner, level: int
    ) -> None:
        self._estimands, self._options, self._runner = estimands, options, runner
        self._model, self._t0, self.level = estimands[0].model, options["t0"], level
        self._depth = max(_FIRST_DEPTH, *[3 - math.log(t[2]) for t in self._tails()], 0)
        self._values: list[Value] = []  # those learnt from paths that reached the event
        self._value: Value | None = None
        self._streams, self._boost = 0, 1
        self._draw_rate, self._least_rates = 0.0, np.full(self._model.processes, np.inf)
        self._layout: Coordinates
        self._radius: Radius
        self._horizon: Horizon

    def design(self, enough: Callable[[float], float]) -> Design:
        """Raises Declined, or Unreached once a bound is `enough` for the usual value."""
        self.legs_needed()
        return self._rounds(enough, [])

    def legs_needed(self) -> int:
        """By its next round. The first call surveys ordinary paths."""
        if not self._streams:
            self._survey()
        return len(self._pilot_times()) - 1

    def forgets_within_legs(self) -> bool:
        """Whether paths do so even on the shortest, which defeats selection."""
        self.legs_needed()
        return bool(np.median(self._pace * np.diff(self._times)) > _FORGOTTEN)

    def improved(self, evidence: list[Trace]) -> Design:
        """From larger pilots, and from populations that found what the others did not."""
        self._boost, self._values = 2 * self._boost, []
        return self._rounds(lambda _: 0.0, evidence)

    def traced(self, program: Splitting, legs: int) -> Splitting:
        """With as many of its transitions kept as memory allows."""
        numbers = 2 * program.layout.of_states.stop + program.horizon.source_count
        most = min(_TRACED_NUMBERS // numbers, _MOST_TRACED * self._boost * min(legs // 100 + 1, 8))
        return dataclasses.replace(program, layout=self._layout, traced=max(most // legs, 16))

    @property
    def _stretches(self) -> bool:
        return any(self._tilt(self._horizon.times)[:2])

    @property
    def _is_bounded(self) -> bool:
        return all(self._model.value_range[row] for row in self._estimands[0].rows)

    def _tails(self) -> list[tuple[int, int, float]]:
        return [tail for own in self._estimands for tail in own.tails.values()]

    def _rounds(self, enough: Callable[[float], float], evidence: list[Trace]) -> Design:
        bound, stalls = 1.0, 0
        for _ in range(_MOST_ROUNDS):
            traces = self._explore()
            pooled = _pooled([own.transitions for own in traces])
            rewards = read_rewards(self._horizon, self._layout, pooled)
            self._learn(pooled, rewards, evidence)
            is_settled = self._review(traces, rewards)
            too_deep = self._depth >= DEEPEST < rewards.depth - _SLACK and self._is_bounded
            if rewards.missing or too_deep:
                pilots, aim = [own.transitions for own in traces], (*rewards.missing, 0)[0]
                reached = reached_depth(self._horizon, self._layout, aim, pilots)
                bound = min(bound, self._bound(reached, traces))
                stalls = (stalls + is_settled) * (reached < _STALLED * self._depth)
                suffices = bound < enough(self._usual().item(0))
                if is_settled and (suffices or self._depth >= DEEPEST or stalls > 1):
                    self._check_steps()
                    raise Unreached(bound, self._usual())
                self._depth = min(self._depth * (2 if is_settled and not stalls else 1), DEEPEST)
            elif self._is_deep_enough(rewards):
                assert self._value is not None
                self._values.append(self._value)
                if len(self._values) > 1 and is_settled:
                    return self._design(rewards.depth)
                self._depth = max(rewards.depth + _SLACK, _SHALLOW)
        raise Declined("its pilots did not settle on a way to the event. Give the model a score.")

    def _check_steps(self) -> None:
        """An event that the steps cannot show is not thereby rare."""
        levels, tolerance = self._last_legs.levels, np.zeros((1, len(self._model.observables)))
        if levels is not None and levels.hidden_bias(self.level, tolerance):
            raise Declined

    def _is_deep_enough(self, rewards: Rewards) -> bool:
        """If not, the next round goes deeper."""
        cut_off = self._stretches and not self._is_bounded
        cut_off &= rewards.depth > _CUT_OFF_DEPTH and rewards.spread > _CUT_OFF_SPREAD
        if rewards.depth <= self._depth + _SLACK and not cut_off:
            return True
        if cut_off or self._depth >= DEEPEST:
            raise Declined(
                "ever rarer paths make up the mean, so its tail is too heavy. Check that it exists."
            )
        self._depth = min(max(rewards.depth + _SLACK, 1.5 * self._depth), DEEPEST)
        return False

    def _explore(self) -> list[Trace]:
        legs = self._last_legs = self._legs(self._pilot_times())
        guide = Guide(self._depth, self._value, self.by_value, True, self._radius)
        size = 2048 * self._boost * (2 if len(self._layout.states) > 3 else 1)
        size *= max(int(self._depth / _DEPTH_OF_SIZE), 1)
        size //= 2 if len(legs.times) > _MANY_LEGS else 1
        program = self._program(self._horizon_at(legs.times), guide)
        traces = self._traces(legs, self.traced(program, len(legs.times) - 1), size, 2)
        self._horizon = self._anchored(program.horizon, traces)
        return traces

    def _design(self, depth: float) -> Design:
        legs = self._legs(self._final_times())
        horizon = dataclasses.replace(self._horizon, times=legs.times)
        # The value is trusted alone only where it is sure to have been learnt well.
        heeds_hints = any(self._tilt(horizon.times)) or depth > _DEPTH_OF_SIZE or self._boost > 1
        main = self._program(horizon, Guide(depth, self._values[-1], self.by_value, heeds_hints))
        if self._layout.of_value.start and not heeds_hints:
            main = dataclasses.replace(
                main, layout=dataclasses.replace(self._layout, with_margins=False)
            )
        witness = self._program(
            horizon, Guide(depth + _SLACK, self._values[-2], self.by_value, True, self._radius)
        )
        size = self.size if len(legs.times) < _MANY_LEGS else self.size // 2
        return Design(legs, main, witness, size)

    def _program(self, horizon: Horizon, guide: Guide) -> Splitting:
        return Splitting(horizon, self._layout, guide, self._tilt(horizon.times))

    def _tilt(self, times: Array) -> Tilt:
        return tilt_for(self._model, times, self._draw_rate, self._least_rates)

    def _legs(self, times: Array) -> Legs:
        return Legs(self._model, self._options, times, self._runner)

    def _traces(self, legs: Legs, program: Splitting, size: int, count: int = 1) -> list[Trace]:
        self._streams += 1
        self._runner.progress.expect(size * count, final=False)
        traces = legs.traces(program, self.level, f"pilot {self._streams}", size, range(count))
        if len(traces) < count:
            raise Declined("its value is settled at the start.")
        self._draw_rate = max([own.draw_rate for own in traces])
        self._least_rates = np.fmin.reduce(
            [self._least_rates, *[own.least_rates for own in traces]]
        )
        return traces

    def _anchored(self, horizon: Horizon, traces: Sequence[Trace]) -> Horizon:
        random = np.random.default_rng(self._streams)
        horizon = horizon.anchored([own.harvest for own in traces], random)
        self._estimands = horizon.estimands
        return horizon

    def _usual(self) -> Array:
        own = self._estimands[0]
        return own.values(np.zeros((len(own.features(np.zeros((len(own.columns), 0)))), 1)))[:, 0]

    def _bound(self, depth: float, traces: list[Trace]) -> float:
        return max(bound_at(depth), _FARTHEST_DRAW * self._stretches)

    # What follows is for one output time. A window replaces it.

    def _horizon_at(self, times: Array) -> Horizon:
        return Horizon(self._estimands, times)

    def _survey(self) -> None:
        """Ordinary paths give the scales, the radius, and how fast they forget at each time."""
        (estimand,), count = self._estimands, SURVEY_LEGS
        self._layout = first_coordinates(estimand, aims_of(estimand), 0.0)
        while True:
            times = on_given_steps(np.linspace(self._t0, estimand.time, count + 1), self._options)
            legs = self._legs(times)
            if count == SURVEY_LEGS:
                self._fit_layout(legs)
            traced = min(SURVEY_PATHS, 2**17 // count)
            plain = Splitting(Blind(self._estimands, times), self._layout, Guide(), traced=traced)
            (trace,) = self._traces(legs, plain, SURVEY_PATHS)
            data, of_states = trace.transitions, self._layout.of_states
            by_leg = np.split(np.arange(len(data.legs)), np.flatnonzero(np.diff(data.legs)) + 1)
            samples = [data.ends[of_states][:, rows] for rows in by_leg]
            self._radius = radius_of(times[1 : len(samples) + 1], samples)
            fading = np.zeros(len(times) - 1)
            for k, rows in enumerate(by_leg):
                fading[k] = self._fading(data, rows, times[k + 1])
            if np.median(fading) < 0.5 or count * 8 > MOST_LEGS:
                break
            count *= 8
        rewards = read_rewards(self._horizon_at(times), self._layout, data)
        if not rewards.missing and rewards.depth < _SHALLOW / 2:  # paths must only be replaced
            self._depth, fading = _SHALLOW, np.minimum(fading, 0.5 / _SHALLOW)
        self._times, self._pace = times, fading / np.diff(times)
        self._variance_rates = np.zeros(len(times) - 1)

    def _fit_layout(self, legs: Legs) -> None:
        """Nothing can be summed before there are anchors, so the first paths only leave a trace."""
        layout = dataclasses.replace(self._layout, with_margins=False)
        blind = Blind(self._estimands, legs.times, tuple(layout.read))
        (trace,) = self._traces(legs, Splitting(blind, layout, None, traced=1), SURVEY_PATHS)
        ends = trace.harvest.ends
        states = dict(zip(blind.read, ends.rows, strict=True))
        self._layout = self._layout.fitted(states, ends.weights, legs.times.item(-1), True)
        own = self._estimands[0]
        self._estimands = (
            own.anchored(own.sources(states, len(ends.weights)), ends.weights, True),
        )

    def _fading(self, data: Transitions, rows: Array, now: float) -> float:
        """Minus the logarithm of the correlation over a leg, of the margins or else the radius."""
        rows = rows[: len(rows) // CHUNK * CHUNK] if len(rows) >= CHUNK else np.resize(rows, CHUNK)
        starts, ends, of_states = data.starts[:, rows], data.ends[:, rows], self._layout.of_states
        margins = [_fading(starts[k], ends[k]) for k in range(len(self._layout.aims))]
        radius = _fading(*[self._radius.at(own[of_states], now) for own in (starts, ends)])
        return min(max(margins) or radius, radius or max(margins))

    def _pilot_times(self) -> Array:
        even = (self._depth + _FEWEST_LEGS) / (self._times[-1] - self._t0)
        density = np.maximum(even, LEGS_PER_MEMORY * self._depth * self._pace)
        return self._placed(np.maximum(density, self._variance_rates / LEG_VARIANCE))

    def _final_times(self) -> Array:
        # One jump may be worth many e-folds, and two in a leg would be too rare.
        legs = _FEWEST_LEGS + self._depth * (1 if self._model.processes else 0.5)
        legs += max(self._depth - _FIRST_DEPTH, 0)  # the fit of a deep value is too smooth
        even = legs / (self._times[-1] - self._t0)
        return self._placed(np.maximum(even, self._variance_rates / LEG_VARIANCE))

    def _placed(self, density: Array) -> Array:
        """With so many legs in a unit of time, by leg of the survey."""
        counts = np.append(0, (density * np.diff(self._times)).cumsum())
        places = np.linspace(0, counts[-1], min(math.ceil(counts[-1]), MOST_LEGS) + 1)
        return on_given_steps(np.interp(places, counts, self._times), self._options)

    def _learn(self, data: Transitions, rewards: Rewards, evidence: list[Trace]) -> None:
        times, logs = self._horizon.times, rewards.logs
        for trace in evidence:
            data = _pooled([data, trace.transitions])
            logs = read_rewards(self._horizon, self._layout, data).logs
        self._value, variances = learn_value(data, logs, times, self._depth, self._layout)
        self._steepest, spans = variances.max(), np.diff(times)
        # Some of that variance is the fit's own error, which shorter legs would not lessen. But a
        # fit on short legs smooths what the last round found, so that is not forgotten at once.
        rates = np.minimum(variances, 4 * LEG_VARIANCE) / spans
        self._variance_rates = np.maximum(rates, _KEPT * self._by_leg(self._variance_rates, times))
        self._pace, self._times = self._by_leg(self._pace, times), times

    def _by_leg(self, rates: Array, times: Array) -> Array:
        """Between other times."""
        totals = np.append(0, (rates * np.diff(self._times)).cumsum())
        return np.diff(np.interp(times, self._times, totals)) / np.diff(times)

    def _review(self, traces: list[Trace], rewards: Rewards) -> bool:
        """Whether the legs of this round would do. Where one is too steep, the next has more."""
        is_steep = not rewards.missing and self._steepest > _STEEP * LEG_VARIANCE
        return not is_steep or len(self._values) >= _MOST_STEEP_ROUNDS


def _fading(before: Array, after: Array) -> float:
    if not (np.ptp(before) and np.ptp(after)):
        return 0.0
    ranks = [np.unique(own, return_inverse=True)[1] for own in (before, after)]
    return -math.log(np.clip(np.corrcoef(np.array(ranks, dtype=float))[0, 1], 0.05, 1))


def _pooled(parts: list[Transitions]) -> Transitions:
    """In order of their legs, each with its share of the weight."""
    data = Transitions(*[np.concatenate(own, axis=-1) for own in zip(*parts, strict=True)])
    order = data.legs.argsort(kind="stable")
    data = Transitions(*[own[..., order] for own in data])
    return data._replace(weights=data.weights / len(parts))
