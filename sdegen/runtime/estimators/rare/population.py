"""Takes one population of weighted paths through its legs, and selects between each two."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import Change, Failure, Settings
from ...execution.legs import path_fields, path_size
from ...execution.tasks import Outcome, Task
from ...formulas.nearness import States
from ...paths.population import Population
from .coordinates import Coordinates
from .horizons import Ends, Harvest, Horizon
from .scores import Guide
from .selection import resampled, thinned
from .tilting import NO_TILT, Tilt, rates_of

_MOST_ENDS, _KEPT_ENDS = 16, 4  # for each path of a population. More are thinned to the latter.


class Transitions(NamedTuple):
    """Some paths over each leg. The last axis of each array is by leg, and then by path."""

    legs: Array
    weights: Array  # at the start of the leg
    likelihoods: Array  # the factors on those at its end
    starts: Array  # these two are the coordinates
    ends: Array
    counted: Array  # it adds to the answer there
    leaving: Array  # and goes no further
    sources: Array  # of those that are counted; else 0


class Trace(NamedTuple):
    """All that a pilot wants to know of a population."""

    transitions: Transitions
    harvest: Harvest
    saved: Array  # the paths that were left at the end
    draw_rate: float  # the highest at which the events of a path drew, over a leg
    least_rates: Array  # by process: the least that was not 0


@dataclass(frozen=True)
class Splitting:
    """The `program` of a task, whose one run has the ends of the legs as its output times."""

    horizon: Horizon
    layout: Coordinates
    guide: Guide | None  # None for paths that are never selected
    tilt: Tilt = NO_TILT
    traced: int = 0  # paths in each leg. Without any, the outcome is the sums alone.
    resumed: tuple[float, Array] | None = None  # a time, and saved paths to go on from

    def __call__(self, task: Task, keep_going: Callable[[], bool]) -> Outcome:
        began = time.perf_counter()
        with np.errstate(all="ignore"):
            run = _Run(self, task, keep_going)
            sums, cells = np.empty(0), []
            if run.through_all_legs():
                harvest = run.harvest()
                sums = self.horizon.sums(harvest, run.random)
                cells = run.trace(harvest) if self.traced else []
        failure = run.failure and (0, 0, tuple(run.failure))
        return Outcome(sums, run.steps.repeat(2)[None], cells, time.perf_counter() - began, failure)


def read_trace(cells: list[Array]) -> Trace:
    """From an outcome, which holds plain arrays."""
    parts = iter(cells)
    transitions = Transitions(*[next(parts) for _ in Transitions._fields])
    ends, last = (Ends(*[next(parts) for _ in Ends._fields]) for _ in range(2))
    alive, means, saved, draw_rate, least_rates = parts
    return Trace(
        transitions, Harvest(ends, last, alive, means), saved, float(draw_rate), least_rates
    )


class _Run:
    """The paths of one population, and what they have left behind so far."""

    def __init__(self, plan: Splitting, task: Task, keep_going: Callable[[], bool]) -> None:
        self._plan, self._task, self._keep_going = plan, task, keep_going
        model, self._size = task.model, task.paths
        self._settings = settings = plan.tilt.of(task.recipe.runs[0].settings)
        self._kernel = model.compiled.Kernel(settings.parameters)
        self._bits = np.random.PCG64([*settings.keys, task.first_path])
        self.random = np.random.Generator(self._bits)
        rates = model.graph.rates if plan.traced or plan.tilt.least_rate else []
        self._read = sorted({*plan.layout.read, *plan.horizon.read, *model.graph.states_in(rates)})
        # A state may stand beyond a bound, on which it is reported.
        bounds = model.state_bounds(settings.parameters)
        self._bounded = [
            i for i in self._read if i < model.visible and np.isfinite(bounds[i]).any()
        ]
        self._columns = np.array(self._bounded, dtype=np.int64) + model.first_state
        self._paths = Population(model, np.zeros((self._size, path_size(model))))
        self._weights, self._going = np.full(self._size, 1 / self._size), np.arange(self._size)
        self.steps = np.zeros(1, dtype=np.int64)
        self.failure: Failure | None = None
        self._ends: list[Ends] = []
        self._last = Ends.none(len(plan.horizon.read))
        self._count = 0  # of the ends
        self._numbers = np.empty(0)  # of those that each stands for, as far as they are thinned
        self._alive = np.zeros(len(settings.times) + 1)
        self._means = np.zeros((len(plan.horizon.integrals), len(settings.times) + 1))
        self._transitions: list[Transitions] = []
        self._draw_rate, self._least_rates = 0.0, np.full(model.processes, np.inf)

    def through_all_legs(self) -> bool:
        """False if a path failed, or the run was abandoned."""
        plan, settings = self._plan, self._settings
        places = np.flatnonzero(settings.outputs >= 0).tolist()
        stop = int(settings.stops.searchsorted(plan.resumed[0])) if plan.resumed else 0
        places = [own for own in places if own > stop]
        if plan.resumed:
            self._paths = self._paths._replace(saved=plan.resumed[1]).selected(
                np.arange(self._size) * len(plan.resumed[1]) // self._size, self._bits
            )
        states = self._advance(_leg(settings, stop, stop), resumes=bool(plan.resumed))
        if states is None:
            return False
        self._weights = self._weights * self._paths.field("likelihood")[:, 0]
        now = settings.stops.item(stop)
        coordinates = plan.layout.of(states, now, self._size)
        self._part(plan.horizon.counts(states, states, now, now, self._size), states, 0, now)
        for leg, place in enumerate(places):
            if not len(self._going):
                break
            steps = _leg(settings, stop, place)
            parents = self._select(coordinates, states, steps)
            earlier = {i: states[i][parents] for i in plan.horizon.read if plan.horizon.takes_rates}
            weights, before, then = self._weights, coordinates, now
            firings = self._paths.field("firings").sum() if plan.traced else 0.0
            if (states := self._advance(steps, resumes=True)) is None:
                return False
            stop, now = place, settings.stops.item(place)
            self._weights = weights * self._paths.field("likelihood")[:, 0]
            coordinates = plan.layout.of(states, now, self._size)
            counts = plan.horizon.counts(earlier, states, then, now, self._size)
            if plan.traced:
                self._note_jumps(firings, states, steps)
                self._record(leg, weights, (before, parents, coordinates), counts)
            self._part(counts, states, leg + 1, now)
        self._last = self._taken(self._going, self._rows(states), now)
        return True

    def harvest(self) -> Harvest:
        """Of the whole run."""
        return Harvest(self._joined_ends(), self._last, self._alive, self._means)

    def trace(self, harvest: Harvest) -> list[Array]:
        """For `read_trace`."""
        transitions = [np.concatenate(own, axis=-1) for own in zip(*self._transitions, strict=True)]
        rest = (
            *harvest[2:],
            self._paths.saved[self._going],
            np.array(self._draw_rate),
            self._least_rates,
        )
        return [*transitions, *harvest.ends, *harvest.last, *rest] if transitions else []

    def _advance(self, leg: Settings, resumes: bool) -> States | None:
        """Returns the states at its end."""
        whole, kernel, task = self._settings, self._kernel, self._task
        kernel.configure(leg)
        kernel.keep(self._paths.saved, whole.stops.item(0), 0 if resumes else None, Change.NONE)
        reported = np.empty((1, len(self._columns), self._size))
        outputs = self._columns, task.starts, reported, self.steps
        if failed := kernel.run(task.first_path, len(leg.stops) - 1, *outputs, self._keep_going):
            self.failure = Failure(*failed)
        if failed or not self._keep_going():
            return None
        first_state = path_fields(task.model)["x"].start
        states = {i: self._paths.saved[:, first_state + i].copy() for i in self._read}
        return states | dict(zip(self._bounded, reported[0], strict=True))

    def _select(self, coordinates: Array, states: States, leg: Settings) -> Array:
        """For the leg to come. Returns the parents of the new paths."""
        plan, weights, now = self._plan, self._weights, leg.stops.item(0)
        if plan.guide is None:
            parents, self._weights = np.arange(self._size), np.zeros(self._size)
            self._weights[self._going] = weights[self._going]
        else:
            order, importance = plan.guide.importance(
                plan.layout, coordinates, self._going, weights, now
            )
            places, self._weights = resampled(
                weights[order], importance, self._size, self.random.random()
            )
            parents = order[places]
        self._paths = self._paths.selected(parents, self._bits)
        self._paths.field("likelihood")[:] = 1
        plan.tilt.hasten_jumps(self._paths, states, parents, leg, self.random)
        return parents

    def _part(self, counts: "Horizon.Counts", states: States, leg: int, now: float) -> None:
        """Keep what these paths add to the answer, and leave those that are done."""
        present = self._weights > 0
        counted, leaving, rows = counts
        self._going = np.flatnonzero(present & ~leaving)
        self._alive[leg] = alive = self._weights[self._going].sum()
        for k, i in enumerate(self._plan.horizon.integrals if alive else ()):
            self._means[k, leg] = (self._weights * states[i])[self._going].sum() / alive
        if len(chosen := np.flatnonzero(present & counted)):
            self._ends.append(self._plan.horizon.condensed(self._taken(chosen, rows, now)))
            self._count += len(self._ends[-1].weights)
        if self._count > _MOST_ENDS * self._size:
            ends, self._count = self._joined_ends(), _KEPT_ENDS * self._size
            numbers = np.append(self._numbers, np.ones(len(ends.weights) - len(self._numbers)))
            places, factors = thinned(ends.weights, numbers, self._count, self.random.random())
            ends, self._numbers = ends.of(places), factors * numbers[places]
            self._ends = [ends._replace(weights=factors * ends.weights)]

    def _rows(self, states: States) -> list[Array]:
        return [states[i] for i in self._plan.horizon.read]

    def _taken(self, chosen: Array, rows: list[Array], now: float) -> Ends:
        values = np.array([own[chosen] for own in rows]).reshape(len(rows), len(chosen))
        return Ends(np.full(len(chosen), now), self._weights[chosen], values)

    def _joined_ends(self) -> Ends:
        if not self._ends:
            return Ends.none(self._plan.horizon.row_count)
        return Ends(*[np.concatenate(own, axis=-1) for own in zip(*self._ends, strict=True)])

    def _note_jumps(self, firings: float, states: States, leg: Settings) -> None:
        draws = self._paths.field("firings").sum() - firings
        self._draw_rate = max(self._draw_rate, draws / self._size / np.ptp(leg.stops))
        rates = rates_of(self._task.model, leg, states)
        least = [np.min(own, where=np.greater(own, 0), initial=np.inf) for own in rates]
        self._least_rates = np.fmin(self._least_rates, least)

    def _record(
        self, leg: int, weights: Array, moves: tuple[Array, Array, Array], counts: "Horizon.Counts"
    ) -> None:
        plan, (before, parents, after) = self._plan, moves
        # Selected paths stand in order of importance, so evenly spaced ones speak for all.
        stride = math.ceil(self._size / plan.traced)
        stride = 1 if plan.guide and counts.leaving.all() else stride
        rows = np.arange(int(self.random.integers(stride)) if plan.guide else 0, self._size, stride)
        counted = counts.counted[rows]
        ends = self._taken(rows[counted], counts.rows, 0.0)
        sources = np.zeros((plan.horizon.source_count, len(rows)))
        if counted.any():
            sources[:, counted] = np.concatenate(plan.horizon.sources(ends))
        self._transitions.append(
            Transitions(
                legs=np.full(len(rows), leg),
                weights=stride * weights[rows],
                likelihoods=self._paths.field("likelihood")[rows, 0],
                starts=before[:, parents[rows]],
                ends=after[:, rows],
                counted=counted,
                leaving=counts.leaving[rows],
                sources=sources,
            )
        )


def _leg(whole: Settings, first: int, last: int) -> Settings:
    stops = slice(first, last + 1)
    outputs = np.full(last + 1 - first, -1, dtype=np.int64)
    outputs[-1] = 0
    times = whole.stops[last : last + 1]
    return whole._replace(
        stops=whole.stops[stops], caps=whole.caps[stops], outputs=outputs, times=times
    )
