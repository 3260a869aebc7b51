"""Gives points of a sweep searches of their own."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ....common.description import Array
from ...execution.time_limit import OutOfTime
from ..lookout import Rare
from ..question import result_of
from ..search.candidate import Outgrown
from ..search.precedent import Precedent
from ..solve import solve
from .call import FAILURES, SweepCall
from .groups import Group, spread_over, witness_count

_PILOT_SHARE = 0.9  # of the tolerance, so that the points between the pilots need no more paths
_POINTS_PER_PILOT = 4  # at least, since a pilot may be solved twice
_DEARER = 4  # times the usual work, up to which a pilot may serve as the precedent


def solve_alone(call: SweepCall, points: Array) -> None:
    """Each as `estimate` would."""
    for point in points.tolist():
        with call.timed(1), _keeping_partial(call, [point]), call.failing([point]):
            options = call.outcomes.options_at(point)
            call.outcomes.keep(point, solve(call.model, call.times, options, call.runner))


def solve_statistics(call: SweepCall, group: Group) -> None:
    """Each search begins where that of a dear pilot ended, so that most run the very same paths."""
    places = call.places[[scenario.points[0] for scenario in group.scenarios]]
    count = min(witness_count(places), len(places) // _POINTS_PER_PILOT + 1)
    ended = {
        k: _solve(call, group, k, group.precedent, _PILOT_SHARE) for k in spread_over(places, count)
    }
    works = {k: precedent.work for k, precedent in ended.items() if precedent}
    most = _DEARER * np.median([*works.values()] or [0])
    dearest = max([k for k in works if works[k] <= most], key=works.__getitem__, default=-1)
    precedent = ended.get(dearest) or group.precedent
    for k in range(len(places)):
        has_time = call.has_time_for(precedent.work * (len(places) - k))
        if k not in ended or (has_time and works.get(k, np.inf) < precedent.work):
            _solve(call, group, k, precedent if has_time else group.precedent, 1.0)


def _solve(
    call: SweepCall, group: Group, k: int, precedent: Precedent, share: float
) -> Precedent | None:
    """Returns where the search of this scenario ended, if it met its tolerance."""
    problem, points, _ = group.scenarios[k]
    call.runner.begin_problem()
    search = call.search(
        problem, call.outcomes.options_at(points[0], group.options), share, precedent
    )
    with contextlib.suppress(*FAILURES, Rare, Outgrown):
        with call.timed(len(points)), _keeping_partial(call, points.tolist()):
            result = result_of(search, problem, call.positions, call.runner)
            for point in points.tolist():
                call.outcomes.keep(point, result)
        return search.as_precedent() if call.outcomes.result_at(points[0]).converged else None
    solve_alone(call, points)
    return None


@contextlib.contextmanager
def _keeping_partial(call: SweepCall, points: list[int]) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, OutOfTime) as interrupt:
        if partial := getattr(interrupt, "partial", None):
            for point in points:
                if not call.outcomes.done[point]:
                    call.outcomes.keep(point, partial)
        raise
