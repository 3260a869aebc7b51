"""A growing sample of paths at one choice of steps."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...common.description import Array
from ..compiled import MOMENTS_SIZE
from ..execution.runner import Runner
from ..execution.tally import Tally, block_size
from ..execution.tasks import Outcome, Task
from ..records.answer import Answer, Statistics
from ..records.call import Goal, Problem
from ..records.model import MODEL
from ..records.options import Options
from .statistics import half_width, out_of_reach, summarise
from .step_plan import plan_steps


def serving_earlier_times(paths: Array) -> Array:
    """Each count raised to those of all later times, since a path serves the times on its way."""
    return np.maximum.accumulate(paths[::-1])[::-1]


class Ensemble:
    """Time k has the paths 0 to paths[k] - 1: whole blocks, then a rest."""

    def __init__(self, problem: Problem, options: Options, runner: Runner) -> None:
        self.options, self.settings = options, plan_steps(problem, options)
        self._problem, self._runner = problem, runner
        times, columns = len(problem.times), len(MODEL.observables)
        self._block = block_size(times * columns)
        self._tally, self._steps = Tally(times, columns), np.zeros(times, dtype=np.int64)
        self._rest = np.zeros((times, columns, MOMENTS_SIZE))
        self._rest_steps = self._steps.copy()
        self._last: tuple[Outcome, int] | None = None
        self.paths: Array = self._steps.copy()  # by time

    @property
    def steps(self) -> Array:
        """The mean number of steps to each time."""
        return (self._steps + self._rest_steps) / self.paths

    def statistics(self, confidence: float) -> Statistics:
        """Of all paths so far."""
        ranges = np.multiply(MODEL.value_range, MODEL.random_observable)
        if self._problem.times[0] == self._problem.t0 and not any(MODEL.random_initial):
            ranges = np.outer(
                self._problem.times > self._problem.t0, ranges
            )  # the start is certain
        return summarise(self._tally.total(self._rest), ranges, confidence)

    def answer(self, goal: Goal, bias: Array | float, advice: str) -> Answer:
        """These paths as the answer to a call."""
        statistics = self.statistics(goal.confidence)
        return Answer(
            statistics=statistics,
            half_width=half_width(statistics, goal.confidence),
            bias=np.full(statistics.mean.shape, bias),
            paths=self.paths,
            steps=self.steps,
            options=self.options,
            advice=advice,
            out_of_reach=out_of_reach(statistics, goal),
        )

    def next_size(self, needed: Array, goal: Goal, growth: float) -> Array:
        """`needed` in whole blocks, within the limits on growth and on the number of paths."""
        paths = self.paths
        rounded = np.where(needed > paths, np.ceil(needed / self._block) * self._block, paths)
        allowed = np.minimum(np.ceil(paths * growth), goal.max_paths)
        return serving_earlier_times(np.minimum(rounded, allowed).astype(np.int64))

    def extend(self, planned: Array) -> None:
        """Run paths until each time has at least its planned number, which must not rise."""
        paths = self.paths
        planned = np.maximum(planned, paths)
        tasks = self._tasks(planned.tolist(), paths.tolist())
        self._runner.run(self.settings, tasks, self._receive, small=planned[0] <= self._block)

    def _tasks(self, planned: list[int], paths: list[int]) -> Iterator[Task]:
        block = self._block
        held, wanted = [n // block for n in paths], [n // block for n in planned]
        for start, end in pairwise(sorted({*held, *wanted})):
            # Paths that stopped early are run again if a later time now needs them.
            times = slice(sum([n > start for n in held]), sum([n >= end for n in wanted]))
            while times.start < times.stop and start < end:
                most = min(
                    end - start, start & -start or end, self._blocks_per_task(wanted[0] - start)
                )
                blocks = 1 << most.bit_length() - 1  # a whole subtree of the tally
                yield self._task(start * block, blocks * block, times)
                start += blocks
        for count in sorted(
            {n for n, old in zip(planned, paths, strict=True) if n > old and n % block}
        ):
            times = slice(planned.index(count), planned.index(count) + planned.count(count))
            yield self._task(count - count % block, count % block, times)

    def _blocks_per_task(self, left: int) -> int:
        if self._last is None:
            return 1
        return max(
            1, int(self._runner.paths_per_task(*self._last, left * self._block) / self._block)
        )

    def _task(self, first: int, paths: int, times: slice) -> Task:
        return Task(
            first, paths, times, range(len(MODEL.observables)), self._problem.starts, self._block
        )

    def _receive(self, task: Task, outcome: Outcome) -> None:
        if task.paths < self._block:
            self._rest[task.times], self._rest_steps[task.times] = outcome.data, outcome.steps
        else:
            self._rest[task.times] = self._rest_steps[task.times] = 0
            self._tally.add(task.times, task.paths // self._block, outcome.data)
            self._steps[task.times] += outcome.steps
            self._last = outcome, task.paths
        self.paths = self._tally.blocks * self._block + self._rest[:, 0, 0].astype(np.int64)
