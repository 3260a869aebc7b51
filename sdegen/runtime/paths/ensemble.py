"""A growing sample of the paths of one recipe."""

import math
import operator
from collections.abc import Iterator, Mapping
from itertools import chain, pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import SOBOL_SCRAMBLINGS
from ..execution.runner import Job, Runner
from ..execution.tally import Tally, block_size
from ..execution.tasks import Outcome, Task
from ..records.answer import Statistics
from ..records.problem import Problem
from ..records.recipe import Recipe
from .statistics import summarise

if TYPE_CHECKING:
    from .histograms import Histograms


def serving_earlier_times(paths: Array) -> Array:
    """Each count raised to those of all later times, since a path serves the times on its way."""
    return np.maximum.accumulate(paths[..., ::-1], axis=-1)[..., ::-1]


def extend_all(plans: Mapping["Ensemble", Array], runner: Runner) -> None:
    """Run paths until each time of each ensemble has its planned number, which must not rise."""
    jobs: list[Iterator[Job]] = []
    steps, one_block = 0.0, False
    for own, plan in reversed([*plans.items()]):  # so that each knows how much work follows it
        planned = plan.tolist()
        if (more := max(map(operator.sub, planned, own.paths.tolist()))) > 0:
            one_block = not jobs and planned[0] <= own.block
            jobs.append(own.jobs(planned, steps, runner))
            steps += own.steps_per_path * more
    runner.run(chain(*jobs[::-1]), small=one_block or runner.is_brief(steps))


class Ensemble:
    """Time k has the paths 0 to paths[k] - 1: whole blocks, then a rest."""

    def __init__(self, problem: Problem, recipe: Recipe) -> None:
        model = problem.model
        self.recipe, self._problem = recipe, problem
        self._rows = problem.chosen if problem.statistical else ()
        if self._rows:
            self._columns = sorted({own.column for _, own in recipe.runs[0].stencils})
            width = len(model.plan.needs_of(self._rows).features) or 1
        else:
            self._columns = [model.columns_of[row][0] for row in problem.chosen]
            width = len(self._columns)
        self._width = width * len(recipe.runs)
        # The spread of groups of paths gives the error of any function of their means.
        self._grouped = recipe.sobol or bool(self._rows)
        nodes = sum(recipe.skeleton.grid.intervals) if recipe.skeleton else 0
        cells = len(problem.times) * self._width + nodes * (len(model.noises) + model.families)
        self.block = block_size(cells, self._grouped)
        self._seconds_per_path = 0.0
        self.steps_per_path = nodes * len(recipe.runs)  # a guess, until some have run
        self.restart({})

    def restart(self, anchors: Mapping[str, Array]) -> None:
        """Forget all paths. The next are summed about these anchors; see focus.py."""
        times, self.anchors = len(self._problem.times), anchors
        self._tally = Tally(
            self._problem.model, times, self._width, SOBOL_SCRAMBLINGS * self._grouped
        )
        self._steps = np.zeros((2, times), dtype=np.int64)  # as in an `Outcome`
        self._block_steps = np.zeros((2, times), dtype=np.int64)  # without those of the rest
        self._statistics: Statistics | None = None
        self._cells: Histograms | None = None
        self.paths: Array = np.zeros(times, dtype=np.int64)  # by time

    @property
    def steps(self) -> Array:
        """The mean number of steps to each time, in the first run."""
        return self._steps[0] / self.paths

    @property
    def work(self) -> Array:
        """The same, in all of a path's runs."""
        return self._steps[1] / self.paths

    def statistics(self) -> Statistics:
        """Of all paths so far, by observable, in a problem of plain means."""
        if self._statistics is None:
            records, chosen, count = (
                self.records(),
                self._problem.chosen,
                len(self._problem.model.observables),
            )
            if len(chosen) < count:
                places = [
                    run * count + row for run in range(len(self.recipe.runs)) for row in chosen
                ]
                whole = np.zeros((len(records), count * len(self.recipe.runs), records.shape[2]))
                whole[:, :, 0], whole[:, places] = records[:, :1, 0], records
                records = whole
            self._statistics = summarise(records)
        return self._statistics

    def records(self) -> Array:
        """The moments (templates/c/moments.h) so far, by time and column or feature."""
        return self._tally.total()

    def cells(self) -> Array:
        """Their histograms, by quantile and time."""
        assert self._cells is not None
        return self._cells.total()

    def jobs(self, planned: list[int], later_steps: float, runner: Runner) -> Iterator[Job]:
        """The tasks that bring it to `planned`. Others' tasks of `later_steps` follow them."""
        paths, block = self.paths.tolist(), self.block
        counts = [*map(max, planned, paths)]
        if counts[0] >= block:
            later = int(later_steps / (self.steps_per_path or math.inf))
            yield from self._whole_blocks(paths, counts, later, runner)
        end = len(counts)
        while end:  # the times that have one count stand together, and share their rest
            count = counts[end - 1]
            start = counts.index(count)
            if count % block and count > paths[end - 1]:
                yield self._job(count - count % block, count % block, slice(start, end))
            end = start

    def _whole_blocks(
        self, paths: list[int], counts: list[int], later_paths: int, runner: Runner
    ) -> Iterator[Job]:
        block = self.block
        held, wanted = [n // block for n in paths], [n // block for n in counts]
        for start, end in pairwise(sorted({*held, *wanted})):
            # Paths that stopped early are run again if a later time now needs them.
            times = slice(sum([n > start for n in held]), sum([n >= end for n in wanted]))
            while times.start < times.stop and start < end:
                fitting = self._blocks_per_task((wanted[0] - start) * block + later_paths, runner)
                most = min(end - start, start & -start or end, fitting)
                blocks = 1 << most.bit_length() - 1  # a whole subtree of the tally
                yield self._job(start * block, blocks * block, times)
                start += blocks

    def _blocks_per_task(self, paths_left: int, runner: Runner) -> int:
        seconds = self._seconds_per_path or self.steps_per_path * runner.seconds_per_step
        if not seconds:
            return 1
        return max(1, int(runner.paths_per_task(seconds, paths_left) / self.block))

    def _job(self, first: int, paths: int, times: slice) -> Job:
        kept = self._columns, self._problem.starts, self.block, self._rows, self.anchors
        return Task(self.recipe, first, paths, times, *kept), self._receive

    def _receive(self, task: Task, outcome: Outcome) -> None:
        if outcome.cells is not None:
            from .histograms import Histograms

            self._cells = self._cells or Histograms(len(outcome.cells), len(self.paths))
            self._cells.add(task.times, outcome.cells, whole=task.paths >= self.block)
        times, paths = task.times, self.paths.copy()
        self._steps[:, times] = steps = self._block_steps[:, times] + outcome.steps
        if task.paths < self.block:
            self._tally.set_rest(times, outcome.data)
        else:
            self._tally.add(times, task.paths // self.block, outcome.data)
            self._block_steps[:, times] = steps
            self._seconds_per_path = outcome.seconds / task.paths
            self.steps_per_path = outcome.steps.item(1, -1) / task.paths
        paths[times] = task.first_path + task.paths
        self.paths, self._statistics = paths, None
