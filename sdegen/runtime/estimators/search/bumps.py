"""Finds how far each variable of a sensitivity may be moved, and whether tangents will do.

A few paths are run again at moved values. The coarsest bump moves the law of what is observed by
about its spread, whatever the units. Tangents describe an infinitesimal move, and are kept if
a finite one does much the same. It does not where paths split, as at a saddle or a bound.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import Settings
from ....common.statistics import Source
from ...execution.runner import Runner
from ...execution.summands import Summands
from ...execution.tasks import Task
from ...paths.grids import landed_outputs
from ...paths.recipes import skeleton_of
from ...paths.stencils import allows_tangents, moved_by
from ...paths.step_plan import plan_steps
from ...records.model import Model
from ...records.options import Options
from ...records.problem import Bump, Problem
from ...records.recipe import Recipe, Run
from .levels import Levels

_LEVEL, _MOST_TIMES, _STEPS = 2, 8, 2**17  # of a pilot run
# Shifts of a law, in its mean absolute deviations. However far a bump goes, it may show only 0.5.
_PROPORTIONAL, _SHIFT = 0.42, 1.8
_ROOM = 32  # a variable with less room on one side than its first bump over this is at its edge
_SMALLEST = 2.0**-24  # of the first bump
_TINIEST = 1e-40  # for a value of 0, which says nothing of its units
_SATURATED = 0.7
_AT_ZERO = 0.5**0.5  # the first bump of a value of 0
_FAINT, _LEAP = 1e-7, 2.0**8  # a bump's relative effect, and how it grows while that is less
_PATIENCE = 200  # times the usual steps of a path
# The most that a finite move may differ from a tangent, relative to its size. The step for roots
# has kinks, which part the two with no harm. But once paths split, a small gap hides a heavy tail.
_LINEAR, _LINEAR_WITH_ROOTS, _SAFE = 0.45, 0.75, 0.2


def with_bumps(problem: Problem, options: Options, runner: Runner) -> Problem:
    """With one for each variable that the chosen observables are differentiated by."""
    model = problem.model
    sources = [model.plan.sources[name] for name in model.plan.needs_of(problem.chosen).sources]
    if not (variables := sorted({variable for own in sources for variable in own.by})):
        return problem
    pilot = _Pilot(problem, sources, options, runner)
    moves = {variable: pilot.move(variable) for variable in variables}
    linear = _LINEAR_WITH_ROOTS if model.root_states else _LINEAR
    splits = any(linear < gap < math.inf for _, _, gap in moves.values())
    most = _SAFE if splits else linear
    bumps = {key: Bump(size, side, gap <= most) for key, (size, side, gap) in moves.items()}
    return problem._replace(bumps=bumps)


def _states_behind(model: Model, sources: list[Source]) -> list[int]:
    """As columns of the kernel."""
    states = model.graph.states_in([model.graph.columns[own.column] for own in sources])
    return [model.first_state + i for i in states]


class _Move(NamedTuple):
    """The values with a variable lowered and raised by `size`."""

    size: float
    low: Array
    high: Array


def _rounding(moves: list[_Move], bump: float) -> Array:
    """What it may add to a slope, summed over the paths."""
    return 1e-9 * abs(moves[-1].high).sum(axis=-1) / bump


class _Pilot:
    def __init__(
        self, problem: Problem, sources: list[Source], options: Options, runner: Runner
    ) -> None:
        self._sources = sources
        kept = np.unique(np.geomspace(1, len(problem.times), _MOST_TIMES).round().astype(int) - 1)
        times = problem.times if len(problem.times) <= _MOST_TIMES else problem.times[kept]
        self._problem = problem = problem._replace(times=times, chosen=(), guide=None)
        options = options.only("seed", "max_steps", "scheme") | {"sampling": "sobol"}
        level = Levels(problem, options, runner)[_LEVEL]
        self._skeleton = skeleton_of(problem, options, level)
        intervals = sum(self._skeleton.grid.intervals)
        self._steps, self._runner = level.steps | options.only("seed"), runner
        self._central = self._plan(problem)
        self._paths = 2 ** int(np.clip(math.log2(_STEPS / intervals), 6, 10))
        before = runner.total_steps
        if self._run(self._central, []) is not None:  # far off, a path may all but never stop
            most = _PATIENCE * (runner.total_steps - before) // self._paths + 1000
            self._steps |= {"max_steps": most}
        tangents = [own.tangent_column for own in sources if own.by_tangents]
        self._has_tangents = bool(tangents) and allows_tangents(problem.model, self._central)
        self._has_tangents = self._has_tangents and not self._absorbs()
        if self._has_tangents:
            self._has_tangents = (
                self._run(self._central.stepping(tangents=True), tangents) is not None
            )

    def move(self, variable: int) -> tuple[float, int, float]:
        """The size and the side of its bump, and how far that departs from a tangent."""
        sources = [own for own in self._sources if variable in own.by]
        watched = [*[own.column for own in sources], *_states_behind(self._problem.model, sources)]
        first, is_zero = self._first_size(variable)
        centre = self._run(self._central, watched)
        if centre is None:
            return first / _ROOM, 0, math.inf  # the search will meet the failure, and say why
        if larger := self._clear_of_rounding(variable, first, watched, centre):
            first, is_zero = larger, True
        least = _TINIEST if is_zero else _SMALLEST * first
        fitted = functools.partial(self._fitted, variable, first, least, watched, centre)
        central = fitted(0)
        # At 0 a model often has a kink, as where a noise or an inflow begins.
        if central and not is_zero:
            return central, 0, self._gap(variable, central)
        for side in 1, -1:
            if size := fitted(side):
                gap = self._gap(variable, central)
                on_kink = gap < math.inf and self._is_on_kink(variable, central)
                return size / 1.5, side, math.inf if on_kink else gap
        name = self._problem.model.plan.variables[variable].name
        raise ValueError(
            f"There is no sensitivity to {name!r} here: the model is "
            "impossible, or its paths fail, as soon as that moves either way."
        )

    def _absorbs(self) -> bool:
        """A tangent grows without limit on a path that only just escapes a root's bound."""
        model = self._problem.model
        if not (roots := [*model.root_states]):
            return False
        values = self._run(self._central, [model.first_state + i for i in roots])
        bounds = np.array(model.state_bounds(self._problem.parameters))[roots, None]
        later = self._problem.times > self._problem.t0
        return values is None or bool((values[later, ..., None] == bounds).any())

    def _first_size(self, variable: int) -> tuple[float, bool]:
        """Below the value, so that its sign holds. Under a small change it stays the same."""
        is_state, number, _ = self._problem.model.plan.variables[variable]
        size = abs((self._problem.typical_start if is_state else self._problem.parameters)[number])
        if (
            is_state
            and (values := self._run(self._central, [self._problem.model.first_state + number]))
            is not None
        ):
            size = max(size, float(values.std(axis=-1).max()))
        return 2.0 ** (math.floor(2 * math.log2(size or 1) - 0.3) / 2), not size

    def _clear_of_rounding(
        self, variable: int, first: float, watched: list[int], centre: Array
    ) -> float:
        """A first size for a value so near 0 that a share of it does next to nothing; or else 0."""
        size, scale = first, abs(centre).mean(axis=-1).max(axis=0)
        while size < _AT_ZERO and (moved := self._moved(variable, size, watched)) is not None:
            effects = abs(moved - centre).mean(axis=-1).max(axis=0) / scale
            if (effect := np.fmax.reduce(effects, initial=0)) > _FAINT:
                # One that shows at once, or sets in suddenly, was not hidden by rounding.
                if size == first or effect >= _FAINT * _LEAP**2:
                    return 0.0
                return min(size * 2.0 ** math.floor(-math.log2(effect)), _AT_ZERO)
            size *= _LEAP
        return 0.0

    def _fitted(
        self,
        variable: int,
        first: float,
        least: float,
        watched: list[int],
        centre: Array,
        side: int,
    ) -> float:
        """The largest bump that is possible, and small enough; or 0."""
        spread = abs(centre - centre.mean(axis=-1, keepdims=True)).mean(axis=-1)
        varying, ordered = spread > 1e-9 * abs(centre).max(axis=-1), np.sort(centre)

        @functools.cache
        def gap(size: float) -> Array | None:
            """Between the moved law and the central one, by time and column."""
            gaps = []
            for offset in [side * size, 2 * side * size] if side else [-size, size]:
                if (moved := self._moved(variable, offset, watched)) is None:
                    return None
                gaps.append(abs(np.sort(moved) - ordered).mean(axis=-1))
            return np.mean(gaps, axis=0)

        def shift(size: float) -> float:
            if (own := gap(size)) is None:
                return math.inf
            if varying.any():
                return float((own / spread).max(where=varying, initial=0))
            # With no spread to go by, a bump is too large if a quarter does nearly as much.
            less, rounding = gap(size / 4), 1e-9 * abs(centre).max(axis=-1)
            saturated = less is not None and (less > _SATURATED * own + rounding).any()
            return 2 * _SHIFT if saturated else 0.0

        size, possible = first, 0.0
        while shift(size) > _PROPORTIONAL:
            if shift(size) < math.inf:
                halvings = min(math.ceil(math.log2(shift(size) / _PROPORTIONAL)), 6)
                size, possible = size / 2**halvings, size
            else:
                size /= 2 if size >= _SMALLEST * first else 16
            if size < (least if possible or side else first / _ROOM):
                return possible
        return next(
            own for own in (4 * size, 2 * size, size) if own <= first and shift(own) <= _SHIFT
        )

    def _gap(self, variable: int, bump: float) -> float:
        """It asks the states, since a tangent is sound across an observable's kink."""
        sources = [own for own in self._sources if variable in own.by_tangents]
        if not (self._has_tangents and bump and sources):
            return math.inf
        columns = _states_behind(self._problem.model, sources) or [own.column for own in sources]
        if not (moves := self._both_ways(variable, bump, columns)):
            return math.inf
        slopes = [(own.high - own.low) / own.size for own in moves]
        rounding = _rounding(moves, bump)
        gap, size = (np.hypot.reduce(own, axis=-1) for own in (slopes[0] - slopes[1], slopes[0]))
        return float(((gap - rounding) / size).max(where=gap > rounding, initial=0))

    def _is_on_kink(self, variable: int, bump: float) -> bool:
        """Whether paths lie on an observable's kink, where its two slopes differ."""
        columns = [own.column for own in self._sources if variable in own.by_tangents]
        centre, moves = self._run(self._central, columns), self._both_ways(variable, bump, columns)
        if centre is None or not moves:
            return True
        bends = [abs(own.low - 2 * centre + own.high).sum(axis=-1) / own.size for own in moves]
        return bool((bends[1] > bends[0] / 2 + _rounding(moves, bump)).any())

    def _both_ways(self, variable: int, bump: float, columns: list[int]) -> list[_Move]:
        """A finite move, then one that stands for an infinitesimal one. Empty if either fails."""
        moves = []
        for size in bump / 8, bump / 16384:
            low, high = (self._moved(variable, offset, columns) for offset in (-size, size))
            if low is None or high is None:
                return []
            moves.append(_Move(size, low, high))
        return moves

    def _plan(self, problem: Problem) -> Settings:
        return plan_steps(problem, self._steps, "bumps", landed_outputs(problem))

    def _moved(self, variable: int, offset: float, columns: list[int]) -> Array | None:
        try:
            settings = self._plan(moved_by(self._problem, {variable: offset}))
        except ValueError:
            return None
        return self._run(settings, columns)

    def _run(self, settings: Settings, columns: list[int]) -> Array | None:
        """By time, column and path, on the central run's steps; or None if a path fails."""
        guided = settings is not self._central and not self._problem.model.has_thresholds
        problem = self._problem
        run = Run((self._central, settings), problem.starts) if guided else Run((settings,))
        what = problem.model, Recipe((run,), self._skeleton), Summands(columns), problem.starts
        outcome = self._runner.pilot(Task(*what, 0, self._paths, slice(0, len(problem.times))))
        return None if outcome.failure else outcome.data
