"""Decides which points of a sweep are solved together, and in what order. See docs/method.md."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from ....common.description import Array
from ....common.schemes import SCHEMES
from ...records.options import is_stationary
from ...records.problem import Scenario
from ...request.checks import check_start, may_refuse_start
from ..lookout import Rare
from ..question import read_unless_long_lived
from ..search.candidate import candidate
from ..search.choice import with_scheme
from .batches import Batches
from .call import SweepCall
from .groups import Group, Surveyed, find_groups, with_common_horizons
from .interpolation import Interpolator
from .scenarios import points_of, selected, with_same_paths
from .single_points import solve_alone, solve_statistics

# Of max_seconds, and in seconds. Reading more points would leave no time to answer any.
_MOST_READING, _LEAST_READING = 0.2, 0.1
_MOST_REGROUPINGS = 8  # each about halves the points, unless they are at fault one by one


def solve_points(call: SweepCall) -> None:
    """Fills the outcomes. Raises OutOfTime once there is no time even for a first answer."""
    outcomes = call.outcomes
    repeats = "reuse" in outcomes.options or "levels" in outcomes.options
    if not (repeats or is_stationary(outcomes.options)):  # each point must show that it mixes
        pending = [*_scenarios(call)]
        for _ in range(_MOST_REGROUPINGS):
            if len(points_of(pending)) < 2:
                break
            for group in _groups(call, pending):
                if group.scenarios[0].problem.statistical:
                    solve_statistics(call, group)
                else:
                    _solve_means(call, group)
            pending = selected(pending, ~outcomes.done)
    solve_alone(call, np.flatnonzero(~outcomes.done))


def _solve_means(call: SweepCall, group: Group) -> None:
    """Some anchors have searches, and the points between them follow from those where they can."""
    batches, lines = Batches(call, group), call.lines
    stride = 1 if "paths" in group.options else lines.first_stride
    runs = lines.runs_of(points_of(group.scenarios))
    while runs:
        intervals, anchors = lines.divided(runs, stride)
        batches.solve(anchors, sum([len(interval) - 2 for interval in intervals]))
        runs = Interpolator(call, group, batches).solve(intervals)
        stride = lines.next_stride(stride)


def _scenarios(call: SweepCall) -> Iterator[Scenario]:
    """Without the points whose problems are impossible."""
    for numbers in with_same_paths(call.places, call.cells):
        if call.runner.limit.elapsed > _MOST_READING * call.runner.limit.seconds + _LEAST_READING:
            return
        if scenario := _scenario(call, numbers):
            for k in range(1, len(scenario.points) * may_refuse_start(scenario.problem.model)):
                with call.failing(scenario.points[k : k + 1]):
                    check_start(scenario.problem_at(k))
            sound = ~call.outcomes.done[scenario.points]
            yield scenario if sound.all() else scenario.part(sound)


def _scenario(call: SweepCall, numbers: Array) -> Scenario | None:
    for k, point in enumerate(numbers.tolist()):
        with call.failing([point]), contextlib.suppress(Rare):  # such a point is solved alone
            options = call.outcomes.options_at(point)
            problem = read_unless_long_lived(call.model, call.times, options)
            values = {j: of_all[numbers[k:]] for j, of_all in call.shared.items()}
            return Scenario(problem, numbers[k:], values)
    return None


def _groups(call: SweepCall, scenarios: Sequence[Scenario]) -> Iterator[Group]:
    def survey(scenario: Scenario) -> Surveyed | None:
        call.runner.limit.leave(0)
        with call.failing(scenario.points):
            options = call.outcomes.options_at(scenario.points[0])
            problem, options = with_scheme(scenario.problem, options, call.runner)
            try:
                precedent = call.search(problem, options, 1.0, None).watched_surveys()
            except Rare:
                solve_alone(call, scenario.points)
                return None
            return Surveyed(scenario._replace(problem=problem), options, precedent)
        return None

    def needs_own_survey(found: Surveyed) -> bool:
        # Each point has fast modes of its own. A search for statistics costs more than a survey.
        particular = SCHEMES[found.options["scheme"]].solves
        return particular or found.scenario.problem.statistical or call.lines.scattered

    def following(scenario: Scenario, leader: Surveyed) -> Scenario | None:
        if SCHEMES[leader.options["scheme"]].suits is None:  # it serves any problem as it is
            return scenario
        options = call.outcomes.options_at(scenario.points[0]) | leader.options.only("scheme")
        scheme = candidate(scenario.problem, options, call.runner)
        return None if scheme.obstacle() else scenario._replace(problem=scheme.prepared())

    for part in with_common_horizons(scenarios):
        places = call.places[[scenario.points[0] for scenario in part]]
        yield from find_groups(part, places, survey, needs_own_survey, following)
