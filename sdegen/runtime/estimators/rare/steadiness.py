"""Asks the formulas whether one window of time can stand for all that follow it."""

from collections.abc import Sequence
from typing import NamedTuple

from ...formulas.dependence import states_by_distance
from ...formulas.nearness import keeps_records
from ...formulas.shifts import TIME, Dependence
from ...records.graph import CONDITIONS, Memory
from ...records.problem import Problem
from ..long_run.forcing import find_forcing
from ..long_run.settling import dynamics_of
from .estimand import Estimand
from .pilot import Declined


class Steadiness(NamedTuple):
    """Of one question."""

    steady_from: float  # after this time all that happens repeats
    period: float  # or 0
    integrals: tuple[int, ...]  # the states that an observable reads, and that grow steadily
    unsettled: frozenset[int]  # all that never forget their past, and that nothing feels

    def lead(self, t0: float) -> float:
        """The time until then."""
        return self.steady_from - t0


def find_steadiness(problem: Problem, estimands: Sequence[Estimand]) -> Steadiness:
    """Raises Declined."""
    model, graph = problem.model, problem.model.graph
    roots = tuple(dict.fromkeys([root for own in estimands for root in own.roots]))
    states = {*states_by_distance(model, roots)} - {*model.scores}
    stepped = {i for i in states if i < model.stepped} - {*model.waits}
    dependence = dynamics_of(problem, stepped)
    for i, cause in graph.influences:
        if (i < 0 or i in states - stepped) and cause >= 0 and graph.nodes[cause][0] in CONDITIONS:
            dependence.add(cause)
    extremes = {i: value for i, _, value in Memory(**graph.memory).extremes if i in states}
    for value in extremes.values():
        dependence.add(value)
    forcing, felt = find_forcing(problem, dependence), _felt(dependence)
    if any(TIME in own for own in dependence.combinations) or (
        forcing.periods and not forcing.cycle
    ):
        raise Declined("the model changes with t, and does not repeat.")
    integrals = (stepped - felt) & {*graph.states_in(roots)}
    if problem.averaging is None:
        for own in estimands:
            _check_reads(problem, own, integrals, {*extremes})
    flags = {*model.first_times}
    unsettled = (stepped - felt) | (states - stepped - flags - felt) | {*extremes}
    return Steadiness(
        forcing.steady_from, forcing.cycle, (*sorted(integrals),), frozenset(unsettled)
    )


def _felt(dependence: Dependence) -> set[int]:
    combinations = [*dependence.combinations, *[own.combination for own in dependence.phases]]
    return {i for own in combinations for i in own}


def _check_reads(
    problem: Problem, estimand: Estimand, integrals: set[int], extremes: set[int]
) -> None:
    """A window shows the mean growth of an integral, and the rate at which one level is passed."""
    model, graph = problem.model, problem.model.graph
    for row in estimand.rows:
        roots = [graph.columns[column] for column in model.columns_of[row]]
        for root in roots:
            read, own = {*graph.states_in([root])}, Dependence(problem)
            own.linear_part(root)
            is_affine = not model.statistical[row] and integrals.isdisjoint(_felt(own))
            is_one_level = graph.nodes[root][0] == "where" and not keeps_records(model, (root,))
            for i in sorted(read & extremes) if not is_one_level else ():
                raise Declined(f"it reads {model.states[i]}, which never settles.")
            for i in sorted(read & integrals) if not is_affine else ():
                raise Declined(f"it needs more than the mean of {model.states[i]}, which grows.")
