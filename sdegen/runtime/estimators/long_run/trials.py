"""Takes a few pairs of paths through one stretch of time after another, and observes them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import STEP_OPERATIONS
from ....common.keywords import LEVEL_KEYWORDS
from ....common.schemes import SCHEMES
from ...execution.runner import Runner
from ...execution.summands import Summands
from ...execution.tasks import CHUNK_VALUES, Outcome, Task
from ...formulas.jumps import rate_responses
from ...formulas.rates import rates_at
from ...paths.step_plan import plan_steps
from ...paths.survey import coarse_steps
from ...paths.values import run_in_parts
from ...records.failure import PathFailed
from ...records.options import Options, is_exact
from ...records.problem import Problem
from ...records.recipe import Recipe, Run
from ...request.levels import inherited_steps
from ...request.problem import read_problem
from ...request.stepping import read_stepping
from ..search.candidate import candidate
from ..search.choice import USUAL_SCHEME, with_scheme
from .settling import Observations, Settling

OBSERVATIONS = 64  # of a stretch
_PAIRS, _FEWEST_PAIRS, _LARGE = 64, 32, 2000  # the fewer, if a step has so many operations
_FIRST_STRETCH = 16  # times of the fastest motion at the start
_MOST_INFLOW = 1000  # jumps in the time that their rates take to respond
_LEVEL, _FINEST_LEVEL = 1, 5  # of a search's steps. A path that fails has it try the next.
_SAME_STEPS = 4  # times longer, up to which a stretch may take the steps of an earlier one
_STABLE = 1.5  # a step times the fastest rate. The edge is at 2.
_GIVEN = "dt", "step_atol", "step_rtol"
_RELAXING_TOLERANCE = 0.01


class Steps(NamedTuple):
    """Those of some trials."""

    keywords: Options
    problem: Problem  # as prepared for them
    level: int
    length: float  # of the stretch for which they were chosen


class Trials:
    """The paths of a pair have the same place in the first half and in the second.

    Each stretch starts from the user's states at the end of the last. The seed is their own, so
    that every call finds the same.
    """

    def __init__(
        self, problem: Problem, options: Options, settling: Settling, runner: Runner
    ) -> None:
        self._problem, self._settling, self._runner = problem, settling, runner
        searched = inherited_steps(options)
        self._options = options.without("reuse", "levels", "observables", *searched) | {"seed": 0}
        self.operations = problem.model.operations + STEP_OPERATIONS
        self.paths = 2 * (_PAIRS if self.operations < _LARGE else _FEWEST_PAIRS)
        self.time = problem.t0
        self.states: Array | None = None  # by state and path
        self.steps: Steps | None = None
        self.steps_per_path = 0.0  # in the last stretch
        self.keeps_steps = False  # as they resolve all that the paths have been seen to do
        self._number = 0

    def first_length(self) -> float:
        """From the rates at the start. It is 1 if they show no scale."""
        problem, model = self._problem, self._problem.model
        start = np.array(problem.typical_start)
        sizes = np.where(start == 0, 1.0, abs(start))
        graph, time = model.graph, self._settling.forcing.steady_from + problem.nudge
        rates = rates_at(
            problem._replace(times=np.array([time + 1])),
            np.array([time]),
            start[None, :, None],
            sizes[: model.stepped].tolist(),
        )
        values = graph.evaluate(graph.rates, problem.parameters, time, start)
        jumps = sum([values[rate] for rate in graph.rates]) / max(sizes[: model.visible].max(), 1)
        if model.may_leap:  # a large inflow shows how many there will be, and not how soon
            response = abs(rate_responses(problem, time, start)).sum(axis=0).max()
            jumps = min(jumps, _MOST_INFLOW * response or jumps)
        rate = max(rates.drift, rates.noise, jumps)
        return _FIRST_STRETCH / rate if 0 < rate < math.inf else 1.0

    def fitted(self, length: float) -> float:
        """At least as long. Under forcing, each half then meets every part of the cycle."""
        forcing = self._settling.forcing
        if not (cycle := forcing.cycle):
            return max(length, 8 * max(forcing.periods, default=0.0))
        return 2 * cycle * (math.ceil(length / cycle / 2 - 1e-9) | 1)

    def run(self, length: float, most_steps: int) -> Observations:
        """The next stretch. If a path fails on all the steps that are tried, nothing changes."""
        problem = self._stretch(length, most_steps)
        options, steps = self._options | {"max_steps": most_steps}, self.steps
        most = math.inf if self.keeps_steps else _SAME_STEPS
        if steps is None or not 1 - 1e-9 <= length / steps.length <= most:
            steps = self._chosen_steps(problem, options, _LEVEL)
        if self._is_refused(problem, steps):
            steps = self._chosen_steps(problem, options, _LEVEL, ["exact"])
        while True:
            try:
                seen = self._observed(problem, steps, most_steps)
            except PathFailed as failed:
                failure, given = failed.failure, not options.keys().isdisjoint(_GIVEN)
                exact = is_exact(problem.model, steps.keywords)
                if not failure.may_be_of_steps or steps.level == _FINEST_LEVEL or given or exact:
                    raise
                steps = self._chosen_steps(problem, options, steps.level + 1)
            else:
                self.steps = steps
                return seen

    def relax(
        self, length: float, sizes: Array, most_steps: int, max_step: float = math.inf
    ) -> Observations:
        """A stretch for paths that have been thrown far, on steps that adapt to each."""
        assert self.steps is not None
        problem, model = self._stretch(length, most_steps), self._problem.model
        scheme = self.steps.keywords["scheme"]
        if scheme == "exponential":
            scheme = "implicit" if model.solvable else USUAL_SCHEME
        elif self._is_refused(problem, self.steps):
            scheme = USUAL_SCHEME
        scaled = problem._replace(typical_start=tuple(sizes.tolist()))
        keywords = coarse_steps(scaled, scheme, OBSERVATIONS, most_steps, _RELAXING_TOLERANCE)
        if not SCHEMES[scheme].solves:
            keywords |= {"max_step": min(keywords["max_step"], max_step)}
        keywords = keywords.only("scheme") if scheme == "exact" else keywords
        return self._observed(problem, self.steps._replace(keywords=keywords), most_steps)

    def fastest_rate(self, states: Array) -> float:
        """Of the drift, at some present states by state and path."""
        problem = self._problem._replace(times=np.array([self.time + 1]))
        sizes = np.median(abs(states[: problem.model.stepped]), axis=1)
        scales = np.where(sizes > 0, sizes, 1.0).tolist()
        return rates_at(problem, np.array([self.time]), states[None], scales).drift

    def _is_refused(self, problem: Problem, steps: Steps) -> bool:
        """Exact steps under forcing were chosen for other times, and may not serve these."""
        if steps.keywords["scheme"] != "exact" or "scheme" in self._options:
            return False
        return bool(candidate(problem, self._options | steps.keywords, self._runner).obstacle())

    def _stretch(self, length: float, most_steps: int) -> Problem:
        """The first one also passes all that happens only once."""
        model, options = self._problem.model, self._options | {"max_steps": most_steps}
        forcing, t0 = self._settling.forcing, self._problem.t0
        start = t0 if model.readings else self.time  # a reading must not lie before the start
        first = max(start, forcing.steady_from)
        if self.states is None:  # an observable need have no value at the start
            first += min(length / OBSERVATIONS, forcing.cycle or math.inf)
        if forcing.cycle:  # a cycle that counts from the start must keep its phase
            first = start + forcing.cycle * math.ceil((first - start) / forcing.cycle)
        times = first + length * np.arange(OBSERVATIONS + 1) / OBSERVATIONS
        if self.states is not None:
            initial = dict(zip(model.visible_states, self.states, strict=False))
            options |= {"t0": start, "initial": initial}
        return read_problem(model, times, options, self.paths)._replace(chosen=self._problem.chosen)

    def _chosen_steps(
        self, problem: Problem, options: Options, level: int, failed: Sequence[str] = ()
    ) -> Steps:
        whole = problem._replace(times=problem.times[-1:])
        prepared, settled = with_scheme(whole, options, self._runner, failed)
        if "scheme" not in options and prepared.fast_modes.all_fast:  # the rare moves then matter
            failed = [*failed, settled["scheme"]]
            prepared, settled = with_scheme(whole, options, self._runner, failed)
        options = settled
        keywords = read_stepping(prepared, options).only(*LEVEL_KEYWORDS)
        if not is_exact(problem.model, options) and options.keys().isdisjoint(_GIVEN):
            chosen = candidate(prepared, options, self._runner)
            keywords = chosen.levels(chosen.survey()).steps(2**level)
            if options["scheme"] == USUAL_SCHEME and self.states is not None:
                # The rule lets a fast mode stay at the edge of stability, where it never forgets.
                rate = self.fastest_rate(self.states[:, : self.paths // 2])
                keywords |= {"max_step": min(keywords["max_step"], _STABLE / (rate or 1e-300))}
        return Steps(keywords, prepared, level, float(np.ptp(problem.times)))

    def _observed(self, problem: Problem, steps: Steps, most_steps: int) -> Observations:
        model, known = problem.model, steps.problem
        problem = problem._replace(fast_modes=known.fast_modes, tuning=known.tuning)
        self._number += 1
        keywords = steps.keywords | {"max_steps": most_steps}
        recipe = Recipe((Run((plan_steps(problem, keywords, f"mixing {self._number}"),)),))
        states = range(model.first_state, model.first_state + len(model.states))
        columns, times = [*states, *self._settling.columns], slice(0, len(problem.times))
        values, taken = np.empty((len(columns), times.stop, self.paths)), []

        def keep(paths: slice, outcome: Outcome) -> None:
            values[..., paths] = outcome.data.swapaxes(0, 1)
            taken.append(outcome.steps.item(-1, 0) - outcome.steps.item(0, 0))

        task = Task(model, recipe, Summands(columns), problem.starts, 0, self.paths, times)
        run_in_parts(task, values[..., 0].size, 8 * CHUNK_VALUES, keep, self._runner)
        self.steps_per_path = sum(taken) / self.paths
        self.time, self.states = problem.end, values[: len(states), -1].copy()
        by_number = dict(zip(self._settling.columns, values[len(states) :], strict=True))
        return Observations(problem.times[:, None], values[: len(states)], by_number)
