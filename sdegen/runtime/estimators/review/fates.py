"""Sizes a network's sample to meet a rare fate, which leaves no trace in the other paths.

While a species is scarce, a few paths may die out, switch, or break out.
"""

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import SCARCE
from ...formulas.jumps import jump_changes, jump_sizes, rate_responses
from ...paths.survey import Survey
from ...records.call import Goal
from ...records.problem import Problem
from ..search.sample_size import USUAL_FIRST_SAMPLE

_NEARLY_SCARCE = 2 * SCARCE  # jumps from 0. A survey's few times may miss the lowest count.
_MEETINGS = 5  # of a fate that are expected, so that it is missed less than once in a hundred


def paths_for_fates(survey: Survey, goal: Goal) -> int:
    """Enough for any that would move a mean by its tolerance, up to the usual first sample."""
    problem, model = survey.problem, survey.problem.model
    if survey.failure or problem.averaging or not model.exact_jumps:
        return 0
    graph, states = model.graph, survey.values.transpose(1, 0, 2)
    scarce = abs(states) < _NEARLY_SCARCE * jump_sizes(problem, problem.t0, states)
    if not scarce[graph.states_in(graph.rates)].any():
        return 0
    # The error bar of an observable with a few values allows for any event already.
    if not (rows := [row for row in problem.chosen if not model.value_range[row]]):
        return 0
    if problem.statistical or _may_break_out(problem, np.asarray(scarce.all(axis=(1, 2))), states):
        return USUAL_FIRST_SAMPLE  # nothing shows how far such a path would move the answer
    nodes = [graph.columns[model.columns_of[row][0]] for row in rows]
    values = graph.evaluate(nodes, problem.parameters, problem.times[:, None], states)
    largest = np.array([np.fmax.reduce(abs(np.ravel(values[node]))) for node in nodes])
    shares = largest / (goal.atol[rows] + goal.rtol[rows] * largest)
    return int(min(_MEETINGS * np.fmax.reduce(shares, initial=0), USUAL_FIRST_SAMPLE))


def _may_break_out(problem: Problem, stayed_scarce: Array, states: Array) -> bool:
    """Whether some of those species feed their own growth, by way of each other or directly."""
    state, time = states.mean(axis=(1, 2)), (problem.t0 + problem.end) / 2
    changes = jump_changes(problem, time, state)  # these two are by process and state
    hastened = rate_responses(problem, time, state) > 0
    feeds, cycle = 1.0 * hastened.T @ (changes > 0) > 0, stayed_scarce
    while (
        kept := cycle & feeds[cycle].any(axis=0) & feeds[:, cycle].any(axis=1)
    ).sum() < cycle.sum():
        cycle = kept
    gains = (changes[:, cycle] / jump_sizes(problem, time, state)[cycle]).sum(axis=1)
    return bool((hastened[:, cycle].any(axis=1) & (gains > 1e-9)).any())
