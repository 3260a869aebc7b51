"""Divides a call into its rare parts and its ordinary ones, and joins their results."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....common.description import Array
from ...execution.runner import Runner
from ...execution.time_limit import OutOfTime
from ...records.choice import chosen_observables
from ...records.failure import PathFailed
from ...records.model import Model
from ...records.options import Options
from ...results.joining import joined
from ...results.result import Result
from ..lookout import Rare, Signs
from .cells import solve_cells
from .pilot import Declined

Solver = Callable[[Array, Options, Signs], Result]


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
        self._is_late = False

    def solve(self, rare: Rare) -> Result:
        """An interrupt or OutOfTime has the parts so far as its `partial`."""
        try:
            result = self._solved(rare)
        except (KeyboardInterrupt, OutOfTime) as interrupt:
            self._keep(interrupt)
            interrupt.partial = self._joined() if self._parts else None  # type: ignore[union-attr]
            raise
        except PathFailed as failed:
            failed.afterword = "".join(
                [f" Splitting cannot help, as {own}" for own in self._reasons]
            )
            raise
        if self._is_late:
            late = OutOfTime()
            late.partial = result
            raise late
        return result

    def _solved(self, rare: Rare) -> Result:
        wanted = np.zeros((len(self._times), len(self._model.observables)), dtype=bool)
        wanted[:, chosen_observables(self._model, self._options)] = True
        places = np.flatnonzero(rare.cells.any(axis=1))
        own = (
            [0] if rare.problem.averaging else self._times.searchsorted(rare.problem.times[places])
        )
        cells, declined = np.zeros_like(wanted), np.zeros_like(wanted)
        cells[own] = rare.cells[places]
        self._plainly(wanted & ~cells, self._signs, later=1)
        groups = [(places.tolist(), np.flatnonzero(cells.any(axis=0)).tolist())]
        if not rare.is_long_lived:
            groups = [([k], [row]) for k, row in np.argwhere(rare.cells).tolist()]
        for number, (ks, rows) in enumerate(groups, 1):
            try:
                arguments = self._model, rare, ks, rows, self._options, self._runner
                self._timed(partial(solve_cells, *arguments), later=len(groups) - number)
            except Declined as reason:
                declined[np.ix_(np.take(own, places.searchsorted(ks)), rows)] = True
                self._reasons |= dict.fromkeys(filter(None, [str(reason)]))
        if (declined == cells).all() and rare.result:
            self._parts = [rare.result]
        else:
            self._plainly(
                declined, Signs(rare.is_long_lived and self._signs.scarcity, False), later=0
            )
        if self._parts[-1].notes and declined.any():
            self._parts[-1].notes += [f"Splitting cannot help, as {own}" for own in self._reasons]
        return self._joined()

    def _plainly(self, cells: Array, signs: Signs, later: int) -> None:
        """The observables that have the same times go together."""
        groups: dict[bytes, list[str]] = {}
        for name, (row, *_) in self._model.rows_by_name(
            np.flatnonzero(cells.any(axis=0)).tolist()
        ).items():
            groups.setdefault(cells[:, row].tobytes(), []).append(name)
        for number, (mask, names) in enumerate(groups.items(), 1):
            times, options = self._times[np.frombuffer(mask, dtype=bool)], self._options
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
