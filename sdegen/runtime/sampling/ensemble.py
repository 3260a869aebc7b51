"""A growing sample of the paths of one recipe."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...common.description import Array
from ..compiled import SOBOL_SCRAMBLINGS
from ..execution.runner import Job, Runner
from ..execution.tally import Tally, block_size
from ..execution.tasks import Outcome, Task
from ..records.answer import Statistics
from ..records.model import MODEL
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
    growing = {own: plan for own, plan in plans.items() if (plan > own.paths).any()}
    steps = sum([own.steps_per_path * (plan - own.paths).max() for own, plan in growing.items()])
    one_block = len(growing) == 1 and all(plan[0] <= own.block for own, plan in growing.items())
    jobs = (job for own, plan in growing.items() for job in own.jobs(plan, runner))
    runner.run(jobs, small=one_block or runner.is_brief(steps))


class Ensemble:
    """Time k has the paths 0 to paths[k] - 1: whole blocks, then a rest."""

    def __init__(self, problem: Problem, recipe: Recipe) -> None:
        self.recipe, self._problem = recipe, problem
        self._rows = problem.chosen if problem.statistical else ()
        if self._rows:
            from ..formulas.statistics import needs_of

            self._columns = sorted({own.column for _, own in recipe.runs[0].stencils})
            width = len(needs_of(self._rows).features) or 1
        else:
            self._columns = [MODEL.columns_of[row][0] for row in problem.chosen]
            width = len(self._columns)
        self._width = width * len(recipe.runs)
        # The spread of groups of paths gives the error of any function of their means.
        self._grouped = recipe.sobol or bool(self._rows)
        nodes = sum(recipe.skeleton.grid.intervals) if recipe.skeleton else 0
        cells = len(problem.times) * self._width + nodes * (len(MODEL.noises) + MODEL.families)
        self.block = block_size(cells, self._grouped)
        self._seconds_per_path = 0.0
        self.steps_per_path = nodes * len(recipe.runs)  # a guess, until some have run
        self.restart({})

    def restart(self, anchors: Mapping[str, Array]) -> None:
        """Forget all paths. The next are summed about these anchors; see focus.py."""
        times, self.anchors = len(self._problem.times), anchors
        self._tally = Tally(times, self._width, SOBOL_SCRAMBLINGS * self._grouped)
        self._rest = self._tally.total()
        self._steps, self._rest_steps = np.zeros((2, 2, times), dtype=np.int64)
        self._statistics: Statistics | None = None
        self._cells: Histograms | None = None
        self.paths: Array = np.zeros(times, dtype=np.int64)  # by time

    @property
    def steps(self) -> Array:
        """The mean number of steps to each time, in the first run."""
        return (self._steps[0] + self._rest_steps[0]) / self.paths

    @property
    def work(self) -> Array:
        """The same, in all of a path's runs."""
        return (self._steps[1] + self._rest_steps[1]) / self.paths

    def statistics(self) -> Statistics:
        """Of all paths so far, by observable, in a problem of plain means."""
        if self._statistics is None:
            records, chosen, count = self.records(), self._problem.chosen, len(MODEL.observables)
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
        return self._tally.total(self._rest)

    def cells(self) -> Array:
        """Their histograms, by quantile and time."""
        assert self._cells is not None
        return self._cells.total()

    def jobs(self, planned: Array, runner: Runner) -> Iterator[Job]:
        """The tasks that bring it to `planned`."""
        paths, block = self.paths.tolist(), self.block
        counts = np.maximum(planned, self.paths).tolist()
        held, wanted = [n // block for n in paths], [n // block for n in counts]
        for start, end in pairwise(sorted({*held, *wanted})):
            # Paths that stopped early are run again if a later time now needs them.
            times = slice(sum([n > start for n in held]), sum([n >= end for n in wanted]))
            while times.start < times.stop and start < end:
                fitting = self._blocks_per_task(wanted[0] - start, runner)
                most = min(end - start, start & -start or end, fitting)
                blocks = 1 << most.bit_length() - 1  # a whole subtree of the tally
                yield self._job(start * block, blocks * block, times)
                start += blocks
        for count in sorted(
            {n for n, old in zip(counts, paths, strict=True) if n > old and n % block}
        ):
            times = slice(counts.index(count), counts.index(count) + counts.count(count))
            yield self._job(count - count % block, count % block, times)

    def _blocks_per_task(self, left: int, runner: Runner) -> int:
        seconds = self._seconds_per_path or self.steps_per_path * runner.seconds_per_step
        if not seconds:
            return 1
        return max(1, int(runner.paths_per_task(seconds, left * self.block) / self.block))

    def _job(self, first: int, paths: int, times: slice) -> Job:
        kept = self._columns, self._problem.starts, self.block, self._rows, self.anchors
        return Task(self.recipe, first, paths, times, *kept), self._receive

    def _receive(self, task: Task, outcome: Outcome) -> None:
        if outcome.cells is not None:
            from .histograms import Histograms

            self._cells = self._cells or Histograms(len(outcome.cells), len(self.paths))
            self._cells.add(task.times, outcome.cells, whole=task.paths >= self.block)
        if task.paths < self.block:
            self._rest[task.times], self._rest_steps[:, task.times] = outcome.data, outcome.steps
        else:
            self._rest[task.times] = self._rest_steps[:, task.times] = 0
            self._tally.add(task.times, task.paths // self.block, outcome.data)
            self._steps[:, task.times] += outcome.steps
            self._seconds_per_path = outcome.seconds / task.paths
            self.steps_per_path = outcome.steps[1, -1] / task.paths
        self.paths = self._tally.blocks * self.block + self._rest[:, 0, 0].astype(np.int64)
        self._statistics = None
