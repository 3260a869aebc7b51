"""Makes a `Result` of what splitting has found."""

import math
from typing import NamedTuple

import numpy as np

from ....common.description import STATIONARY, Array
from ...execution.runner import Runner
from ...records.call import Goal
from ...records.model import Model
from ...records.options import Options
from ...results.fields import NOT_MET, LevelSample, RareEvent
from ...results.report import quantiles_of
from ...results.result import Result
from ...results.unfinished import INTERRUPTED, empty_result, out_of_time
from .horizons import Exits, Window
from .replicates import Replicates
from .search import RareSearch, Verdict


class Subject(NamedTuple):
    """Some rows at some times."""

    model: Model
    options: Options
    times: Array
    rows: tuple[int, ...]
    reason: str  # why plain sampling would not do
    is_long_run: bool
    is_shared: bool  # as in `solve_cells`

    @property
    def names(self) -> list[str]:
        """By row."""
        return [self.model.observables[row] for row in self.rows]

    def by_name(self, values: Array) -> dict[str, Array]:
        """From values by time and then by row."""
        return dict(
            zip(self.names, np.reshape(values, (len(self.times), -1)).T.copy(), strict=True)
        )

    def place(self, cell: int) -> str:
        """For a note."""
        k, j = divmod(cell, len(self.rows))
        when = "in the long run" if self.is_long_run else f"at t = {self.times[k]:g}"
        return f"{self.names[j]!r} {when}"

    def empty(self) -> Result:
        """With no values, and no note."""
        options = self.options | {"times": STATIONARY} if self.is_long_run else self.options
        result = empty_result(self.model, options, self.times, "")
        result.notes = []
        return result

    def event(self, cell: int) -> RareEvent:
        """As far as it is known before any population has run."""
        k, j = divmod(cell, len(self.rows))
        return RareEvent(
            observable=self.names[j],
            time=self.times.item(k),
            reason=self.reason,
            populations=0,
            selections=0,
            window=None,
            rate=None,
            bound=None,
        )


def split_result(subject: Subject, search: RareSearch, verdict: Verdict, runner: Runner) -> Result:
    """With a note if it has not converged."""
    result, main = subject.empty(), search.main
    horizon, parts = main.program.horizon, verdict[:4]
    result.mean, result.stderr, result.bias, result.error = map(subject.by_name, parts)
    result.paths += main.paths
    result.steps += main.steps / main.paths
    result.converged = not verdict.obstacle and bool((verdict.error <= verdict.tolerance).all())
    if not result.converged:
        worst = int(np.nan_to_num(verdict.error / verdict.tolerance).argmax())
        error, tolerance = verdict.error[worst], verdict.tolerance[worst]
        miss = f"has an error of {error:.3g}, against {tolerance:.3g} allowed."
        miss = "cannot be vouched for." if error <= tolerance else miss
        result.notes = [f"{NOT_MET}: {subject.place(worst)} {miss} {verdict.obstacle}".rstrip()]
    atol = subject.by_name(search.atol)
    result.default_atol = {
        name: float(atol[name].min())
        for name, row in zip(subject.names, subject.rows, strict=True)
        if search.goal.defaults[row]
    }
    if result.statistics:
        result.quantiles = quantiles_of(main.legs.problem)
    ran = {key: own for key, own in search.samples.items() if own.count > 1}
    result.levels = [_level(subject, *key, ran[key], ran[key] is main) for key in sorted(ran)]
    result.rare = [*map(subject.event, range(len(verdict.value)))]
    for event in result.rare:
        event["populations"], event["selections"] = main.count, len(horizon.times) - 1
        if isinstance(horizon, Window):
            event["window"] = horizon.times[horizon.edges[::2]].tolist()
        if isinstance(horizon, Exits):
            event["rate"] = horizon.rate_of(main.mean)
    return result


def unfinished_result(
    subject: Subject, search: RareSearch, limit: float | None, runner: Runner
) -> Result:
    """After Ctrl-C, or else at this time limit."""
    verdict = search.verdict()
    result, note = split_result(subject, search, verdict, runner), INTERRUPTED
    if limit is not None:
        growth = max(
            float(np.nan_to_num((verdict.error / verdict.tolerance) ** 2, posinf=1e30).max()), 1
        )
        steps = sum([own.steps for own in search.samples.values()])
        seconds = runner.limit.elapsed + runner.seconds_for((growth - 1) * steps)
        note = out_of_time(limit, seconds, growth * search.main.paths, growth)
    result.converged, result.notes = False, [note]
    return result


def unreached_result(subject: Subject, goal: Goal, usual: Array, bound: float) -> Result:
    """Of one mean, whose paths all gave the `usual` value."""
    result, (row,) = subject.empty(), subject.rows
    size, atol = subject.model.value_range[row], goal.atol[row] * (not goal.defaults[row])
    tolerance = atol + goal.rtol[row] * abs(usual.item())
    error = bound * size if size else 0.0 if tolerance else math.inf
    result.mean, result.error = subject.by_name(usual), subject.by_name(np.array(error))
    result.stderr, result.bias = (subject.by_name(np.zeros(1)) for _ in range(2))
    result.converged = bool(error <= tolerance)
    result.rare = [subject.event(0) | {"bound": bound}]
    finding = (
        f"every path gave {usual.item():g} for {subject.place(0)}, also under splitting. Any other "
        f"value cannot happen, or has a probability below {bound:.1g}."
    )
    if not result.converged:
        result.notes = [f"{NOT_MET}: {finding} Give an atol if that is small enough."]
    return result


def _level(
    subject: Subject, role: str, level: int, sample: Replicates, in_answer: bool
) -> LevelSample:
    (value, stderr), ones = sample.read(), np.ones(len(subject.times), dtype=int)
    return LevelSample(
        level=level,
        kind="witness" if role == "witness" else "split",
        in_answer=in_answer,
        paths=ones * sample.paths,
        steps=ones * sample.steps / sample.paths,
        work=sample.steps,
        mean=subject.by_name(value),
        stderr=subject.by_name(stderr),
        variance=subject.by_name(stderr**2 * sample.paths),
    )
