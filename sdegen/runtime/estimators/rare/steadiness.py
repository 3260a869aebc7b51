"""Asks the formulas whether one window of time can stand for all that follow it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...formulas.dependence import states_by_distance
from ...formulas.nearness import keeps_records
from ...formulas.shifts import Dependence
from ...records.graph import CONDITIONS, Memory
from ...records.problem import Problem
from ..long_run.forcing import Forcing, clocks_of, find_forcing, with_switches_in
from ..long_run.settling import dynamics_of
from .estimand import Estimand
from .pilot import Declined

_MANY_PERIODS = 1000  # after which a part of one more adds next to no exits
_SAME_PHASE = 1e-6  # of a period


class OutOfPhase(Declined):
    """The output times fall at different phases of the forcing, so each needs its own window."""


class Steadiness(NamedTuple):
    """Of one question."""

    steady_from: float  # after this time all that happens repeats
    period: float  # or 0
    phase: float  # the time from the start to the end of a window, less whole periods
    integrals: tuple[int, ...]  # the states that an observable reads, and that grow steadily
    unsettled: frozenset[int]  # all that never forget their past, and that nothing feels

    def lead(self, t0: float) -> float:
        """The time until then."""
        return self.steady_from - t0


def find_steadiness(problem: Problem, estimands: Sequence[Estimand]) -> Steadiness:
    """Raises Declined."""
    model, graph = problem.model, problem.model.graph
    roots, memory = estimands[0].roots, Memory(**graph.memory)
    states = {*states_by_distance(model, roots)} - {*model.scores}
    stepped = {i for i in states if i < model.stepped} - {*model.waits}
    dependence, readings = dynamics_of(problem, stepped), {i for i, _ in memory.readings}
    for i, cause in graph.influences:
        is_kept = cause >= 0 and (i < 0 or i in states - stepped)
        if is_kept and (i in readings or graph.nodes[cause][0] in CONDITIONS):
            dependence.add(cause)
    extremes = {i: value for i, _, value in memory.extremes if i in states}
    for value in extremes.values():
        dependence.add(value)
    felt = _felt(dependence)
    if problem.averaging:
        forcing = _forcing_of_averages(problem, estimands[0], dependence)
    else:
        forcing = find_forcing(problem, dependence)
    _check_repeats(problem, dependence, forcing)
    integrals = (stepped - felt) & {*graph.states_in(roots)}
    if not problem.averaging:
        _check_extremes(problem, roots, sorted(extremes), felt)
        _check_integrals(problem, estimands[0], integrals)
    unsettled = (stepped - felt) | (states - stepped - {*model.first_times} - felt) | {*extremes}
    moving = not (stepped & felt).isdisjoint(graph.states_in(roots))
    phase = _shared_phase([own.time - problem.t0 for own in estimands], forcing.cycle, moving)
    return Steadiness(
        forcing.steady_from, forcing.cycle, phase, (*sorted(integrals),), frozenset(unsettled)
    )


def _felt(dependence: Dependence) -> set[int]:
    combinations = [*dependence.combinations, *[own.combination for own in dependence.phases]]
    return {i for own in combinations for i in own}


def _forcing_of_averages(problem: Problem, estimand: Estimand, dynamics: Dependence) -> Forcing:
    """An average is taken at the ends of the legs, so its formula must be smooth in the time."""
    own, instant = Dependence(problem), []
    for root, (_, is_rate) in zip(estimand.roots, estimand.columns, strict=True):
        (own.linear_part if is_rate else own.add)(root)
        instant += [] if is_rate else [root]
    dynamics.phases += own.phases
    dynamics.steady_from = max(dynamics.steady_from, own.steady_from)
    forcing = with_switches_in(instant, problem, find_forcing(problem, dynamics))
    _check_repeats(problem, own, forcing)
    if instant and forcing.jumps:
        raise Declined(
            "something jumps in each cycle of t. Ask for the growth_rate of its time_integral."
        )
    return forcing


def _check_repeats(problem: Problem, dependence: Dependence, forcing: Forcing) -> None:
    clocks = {i for i, speed in clocks_of(problem).items() if speed}
    drifts = any(not clocks.isdisjoint(own) for own in dependence.combinations)
    if drifts or (forcing.periods and not forcing.cycle):
        raise Declined("the model changes with t, and does not repeat.")


def _check_extremes(
    problem: Problem, roots: tuple[int, ...], extremes: list[int], felt: set[int]
) -> None:
    """A window shows only the rate at which one level is passed."""
    model = problem.model
    are_conditions = all(model.graph.nodes[root][0] == "where" for root in roots)
    is_one_level = are_conditions and not keeps_records(model, roots)
    for i in extremes:
        if i in felt or not is_one_level:
            raise Declined(f"it reads {model.states[i]}, which never settles.")


def _check_integrals(problem: Problem, estimand: Estimand, integrals: set[int]) -> None:
    """A window shows only the mean growth of each."""
    model = problem.model
    for row in estimand.rows:
        for root in model.roots_of(row):
            own, read = Dependence(problem), integrals.intersection(model.graph.states_in([root]))
            own.linear_part(root)
            if read and (model.statistical[row] or integrals & _felt(own)):
                name = model.states[min(read)]
                raise Declined(f"it needs more than the mean of {name}, which grows.")


def _shared_phase(spans: list[float], period: float, reads_moving_states: bool) -> float:
    """The paths that outlast a window stand for those at an output time of the same phase."""
    latest = math.inf if reads_moving_states else _MANY_PERIODS * period
    if not (spans := [span for span in spans if period and span < latest]):
        return 0.0
    if any(abs(math.remainder(span - spans[0], period)) > _SAME_PHASE * period for span in spans):
        raise OutOfPhase
    return spans[0] % period
