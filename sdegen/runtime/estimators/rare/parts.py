"""Divides a call into its rare parts and its ordinary ones, and joins their results."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ....common.description import Array
from ...execution.runner import Runner
from ...execution.time_limit import OutOfTime
from ...formulas.excursions import skips_excursions
from ...formulas.nearness import records_read
from ...formulas.stopped import fixed_by_stop
from ...records.choice import chosen_observables
from ...records.failure import PathFailed
from ...records.graph import Memory
from ...records.model import Model
from ...records.options import Options
from ...records.problem import Problem
from ...results.joining import joined, without
from ...results.result import Result
from ..lookout import CANNOT_HELP, Rare, Signs
from ..search.choice import USUAL_SCHEME
from .cells import solve_cells
from .pilot import Declined, NoExit
from .steadiness import OutOfPhase

Solver = Callable[[Array, Options, Signs], Result]
_ROUNDING = 1e-12
_FEW_STEPS = 1000  # as implicit ones are


class RareCall:
    """Its masks are by distinct output time and row."""

    def __init__(
        self,
        model: Model,
        asked: Array,
        options: Options,
        runner: Runner,
        signs: Signs,
        solver: Solver,
    ) -> None:
        """`solver` samples plainly, until it sees one of some signs."""
        self._model, self._asked, self._options, self._runner = model, asked, options, runner
        self._signs, self._solver, self._times = signs, solver, np.unique(asked)
        self._parts: list[Result] = []
        self._reasons: dict[str, None] = {}  # why some cells could not be split
        self._is_late, self._scheme = False, Options({})

    def solve(self, rare: Rare) -> Result:
        """An interrupt or OutOfTime has the parts so far as its `partial`."""
        try:
            result = self._solved(rare)
        except (KeyboardInterrupt, OutOfTime) as interrupt:
            self._keep(interrupt)
            self._explain()
            interrupt.partial = self._joined() if self._parts else None  # type: ignore[union-attr]
            raise
        except PathFailed as failed:
            failed.afterword = "".join([f" {CANNOT_HELP}{own}" for own in self._reasons])
            raise
        if self._is_late:
            late = OutOfTime()
            late.partial = result
            raise late
        return result

    def _solved(self, rare: Rare) -> Result:
        wanted = np.zeros((len(self._times), len(self._model.observables)), dtype=bool)
        wanted[:, chosen_observables(self._model, self._options)] = True
        # The problem's times are the windows of a long run, or else some of the call's.
        own = self._times.searchsorted(rare.problem.times) * (not rare.problem.averaging)
        cells, declined = np.zeros_like(wanted), np.zeros_like(wanted)
        np.logical_or.at(cells, own, rare.cells)
        touched = cells.any(axis=0)
        self._plainly(wanted & ~touched, self._signs, later=1)
        others = wanted & touched & ~cells  # they wait, to go with any that cannot be split
        for places, rows in self._split(rare, later=int(others.any())):
            declined[own[places][:, None], rows] = True
        if (declined == cells).all() and rare.result:
            self._parts = [rare.result]
        else:
            refused = declined.any(axis=0)
            self._plainly(others & ~refused, self._signs, later=int(refused.any()))
            signs = Signs(rare.is_long_lived and self._signs.scarcity, False)
            self._plainly(declined | (others & refused), signs, later=0)
        self._explain()
        return self._joined()

    def _explain(self) -> None:
        """The last part holds the cells that were declined, which matters if it falls short."""
        if self._parts and (notes := self._parts[-1].notes):
            notes += [CANNOT_HELP + own for own in self._reasons]

    def _split(self, rare: Rare, later: int) -> Iterator[tuple[list[int], list[int]]]:
        """Solves its cells. Yields the places of the times, and the rows, that were declined."""
        # What every exit agrees on may yet have a rare other value.
        fixed = fixed_by_stop(rare.problem)[-1]
        may_depart = np.greater(self._model.value_range, 0) & ~fixed
        groups = [([k], [row], False) for k, row in np.argwhere(rare.cells).tolist()]
        if rare.is_long_lived:
            groups = [
                (places, rows, not (len(places) == len(rows) == 1 and may_depart[rows[0]]))
                for places, rows in _by_exit(self._model, rare.cells)
            ]
        while groups:
            places, rows, is_shared = group = groups.pop(0)
            try:
                solver = partial(
                    solve_cells, self._model, rare, *group, self._options, self._runner
                )
                self._timed(solver, later + len(groups))
            except OutOfPhase:
                groups = [([k], rows, is_shared) for k in places] + groups
                continue
            except Declined as reason:
                self._reasons |= dict.fromkeys(filter(None, [str(reason)]))
                if rare.is_long_lived and not isinstance(reason, NoExit):
                    self._keep_steps_short(rare.problem)
                yield places, rows
                continue
            for row in rows if is_shared else ():
                part, name = self._parts[-1], self._model.observables[row]
                agreed = ~(part.stderr[name] > _ROUNDING * abs(part.mean[name]))
                if agreed.any() and (may_depart[row] or not (fixed[row] or part.mean[name].all())):
                    self._parts[-1] = without(part, name)
                    groups += [([k], [row], False) for k in places]

    def _keep_steps_short(self, problem: Problem) -> None:
        """Plain paths must not pass over the excursions by which they leave."""
        step = problem.horizon / _FEW_STEPS
        if problem.fast_modes.all_fast and skips_excursions(problem, problem.typical_start, step):
            self._scheme = Options({"scheme": USUAL_SCHEME})

    def _plainly(self, cells: Array, signs: Signs, later: int) -> None:
        """The observables that have the same times go together."""
        groups: dict[bytes, list[str]] = {}
        for name, (row, *_) in self._model.rows_by_name(
            np.flatnonzero(cells.any(axis=0)).tolist()
        ).items():
            groups.setdefault(cells[:, row].tobytes(), []).append(name)
        for number, (mask, names) in enumerate(groups.items(), 1):
            times, options = (
                self._times[np.frombuffer(mask, dtype=bool)],
                self._scheme | self._options,
            )
            if len(times) == len(self._times):
                times = self._asked
            if len(names) < len(self._model.rows_by_name(chosen_observables(self._model, options))):
                options |= {"observables": names}
            self._timed(partial(self._solver, times, options, signs), later + len(groups) - number)

    def _timed(self, solver: Callable[[], Result], later: int) -> None:
        """One part, which leaves the `later` ones their shares of any time limit."""
        try:
            with self._runner.limit.sharing(later + 1):
                self._parts.append(solver())
        except OutOfTime as late:
            if not (later and late.partial):
                raise
            self._is_late = True
            self._keep(late)

    def _keep(self, interrupt: BaseException) -> None:
        if part := getattr(interrupt, "partial", None):
            self._parts.append(part)

    def _joined(self) -> Result:
        call = self._model, self._options, self._asked
        return joined(self._parts, *call, self._runner.problem_steps)


def _by_exit(model: Model, cells: Array) -> list[tuple[list[int], list[int]]]:
    """The places of the times, and the rows, whose values become final at the same exit."""
    groups: dict[tuple[frozenset[int], int], list[int]] = {}
    extremes = [i for i, *_ in Memory(**model.graph.memory).extremes]
    for row in np.flatnonzero(cells.any(axis=0)).tolist():
        records = records_read(model, model.roots_of(row))
        has_own_level = not records.isdisjoint(extremes)
        groups.setdefault((records, row if has_own_level else -1), []).append(row)
    return [(np.flatnonzero(cells[:, own].any(axis=1)).tolist(), own) for own in groups.values()]
