"""Answers for the observables and times that one set of populations can serve."""

import math
from collections.abc import Sequence

import numpy as np

from ...execution.runner import Runner
from ...execution.time_limit import OutOfTime
from ...formulas.nearness import may_become_final
from ...records.failure import PathFailed
from ...records.model import Model
from ...records.options import Options
from ...request.goal import read_goal
from ...request.problem import asked_of
from ...results.places import near
from ...results.result import Result
from ..lookout import Rare, step_if_long
from ..search.choice import USUAL_SCHEME
from .estimand import Estimand
from .pilot import Declined, NoExit, Pilot, Unreached
from .report import Subject, split_result, unfinished_result, unreached_result
from .search import RareSearch, TooDear
from .window import WindowPilot

_PILOT_LEVELS = 1, 3  # the second is for a model in which a far path fails on the first
_ANY_PAYOFF = 1e-30  # a probability below which no more is asked of an event of unknown size
_NO_EXIT = 1e-6  # the same, of a run that is shared
_LONG_IN_STEPS, _LONG_IN_LEGS = 1000, 600  # an output time, for which a window is tried first


def solve_cells(
    model: Model,
    rare: Rare,
    places: Sequence[int],
    rows: Sequence[int],
    is_shared: bool,
    options: Options,
    runner: Runner,
) -> Result:
    """These rows at these places among the times. Raises Declined.

    A run that is shared looks only for the paths' exits, and not for what is rare among those.
    """
    problem = rare.problem
    names = [model.observables[row] for row in rows]
    options = options.without("reuse", "averaging", "levels", "times") | {"observables": names}
    model = asked_of(model, options)
    times = np.array([math.inf]) if problem.averaging else problem.times[places]
    subject = Subject(
        model, options, times, tuple(rows), rare.reason, problem.averaging is not None, is_shared
    )
    steps_left = float(rare.steps_left[np.ix_(places, rows)].max())
    if problem.averaging:
        options = (
            options.without("scheme", "max_step", "sampling") if "dt" not in options else options
        )
    for level in _PILOT_LEVELS:
        try:
            return _by_some_pilot(subject, rare, options, level, steps_left, runner)
        except PathFailed as failed:
            failure, options = failed.failure, Options({"scheme": USUAL_SCHEME}) | options
    place = near(model.visible_states, failure.state)
    raise Declined(f"a far path failed at t = {failure.time:.3g}, {place}.")


def _by_some_pilot(
    subject: Subject, rare: Rare, options: Options, level: int, steps_left: float, runner: Runner
) -> Result:
    problem, model = rare.problem._replace(model=subject.model), subject.model
    times = subject.times.tolist()
    estimands = tuple([Estimand(model, problem.parameters, time, subject.rows) for time in times])
    can_end = may_become_final(model, estimands[0].roots)
    pilot = Pilot(estimands, options, runner, level)
    needs_window, step = times[-1] == math.inf or rare.is_long_lived, rare.step
    if not needs_window:
        step = can_end and step_if_long(problem, times[0], _LONG_IN_STEPS, runner)
        if can_end and not step and (legs := pilot.legs_needed()) > _LONG_IN_LEGS:
            step = (times[0] - problem.t0) / legs
    if step:
        try:
            window = WindowPilot(
                estimands, options, runner, level, problem, step, subject.is_shared
            )
            return _searched(subject, rare, window, steps_left, runner)
        except Declined:
            if needs_window or pilot.forgets_within_legs():
                raise
    return _searched(subject, rare, pilot, steps_left, runner)


def _searched(
    subject: Subject, rare: Rare, pilot: Pilot, steps_left: float, runner: Runner
) -> Result:
    model, (row, *_) = subject.model, subject.rows
    goal = read_goal(subject.options, rare.problem._replace(model=model), np.zeros(1, dtype=int))
    search = RareSearch(pilot, goal, runner, steps_left)
    runner.limit.has_answer = lambda: search.has_answer
    size, atol = model.value_range[row], goal.atol[row] * (not goal.defaults[row])

    def enough(usual: float) -> float:
        """A bound that would meet the tolerance, if all paths give this value."""
        if subject.is_shared:  # at a finite time, plain paths can do without an exit so rare
            return _NO_EXIT * (subject.times[-1] < math.inf)
        tolerance = atol + goal.rtol[row] * abs(usual)
        return float(tolerance / size if size else _ANY_PAYOFF * bool(tolerance))

    try:
        return split_result(subject, search, search.run(pilot.design(enough)), runner)
    except Unreached as unreached:
        may_matter = atol and not size and unreached.bound > _ANY_PAYOFF
        if subject.is_shared or model.statistical[row] or may_matter:
            rarity = f"{unreached.bound:.1g}" if unreached.bound < 1 else ""
            raise NoExit(
                f"no path reached the event{rarity and ', whose chance is below ' + rarity}."
            ) from None
        plain = -math.log((1 - goal.confidence) / 2) / rare.paths if rare.paths else 1.0
        return unreached_result(subject, goal, unreached.usual, min(unreached.bound, plain))
    except TooDear:
        raise Declined from None
    except (KeyboardInterrupt, OutOfTime) as interrupt:
        limit = runner.limit.seconds if isinstance(interrupt, OutOfTime) else None
        partial = unfinished_result(subject, search, limit, runner) if search.has_answer else None
        interrupt.partial = partial  # type: ignore[union-attr]
        raise
