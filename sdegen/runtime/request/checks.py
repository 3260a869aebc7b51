"""Refuses a problem that only its formulas show to be impossible."""

import numpy as np

from ..records.model import Model, cached
from ..records.problem import Problem
from ..results.failure import SolverError

_LARGEST_COUNT = 2.0**53


def check_start(problem: Problem) -> None:
    """Refuse a start at which a quotient is rounding error over rounding error."""
    model = problem.model
    if model.may_leap and max(map(abs, problem.typical_start)) > _LARGEST_COUNT:
        _check_counts(problem)
    if not may_refuse_start(model):
        return
    from ..formulas.cancellation import lost_quotient
    from ..results.faults import GIVE_THE_LIMIT

    start, observed = problem.known_start(), bool(problem.times[0] == problem.t0)
    if finding := lost_quotient(model, problem.parameters, problem.t0, start, observed):
        message = f"The model is undefined at the start: {finding}. {GIVE_THE_LIMIT}"
        error = model.public_class(SolverError)(message)
        error.time = problem.t0
        raise error


def _check_counts(problem: Problem) -> None:
    """A jump must not be lost in the rounding of its state."""
    from ..formulas.jumps import jump_changes

    start = np.array(problem.typical_start)
    sizes = abs(jump_changes(problem, problem.t0, np.zeros(len(start))))
    for i in np.flatnonzero(((sizes > 0) & (abs(start) > _LARGEST_COUNT * sizes)).any(axis=0)):
        raise ValueError(
            f"{problem.model.states[i]!r} starts at {start[i]:g}, where floating point no longer "
            "holds a single jump. Write it as a constant rate, or as a Langevin equation."
        )


def may_refuse_start(model: Model) -> bool:
    """Whether `check_start` has anything to check. In most models the formulas stay unparsed."""
    return model.has_divisors and _has_quotients(model)


def check_quantile_levels(problem: Problem) -> None:
    """They may depend on the parameters, and must lie between 0 and 1."""
    model = problem.model
    for row in problem.chosen if problem.statistical and model.plan.quantiles else ():
        for level in model.plan.quantile_levels((row,), problem.parameters).values():
            if not 0 < level < 1:
                raise ValueError(
                    f"With these parameters a quantile in {model.observables[row]!r} has the "
                    f"level {level:g}. It must lie strictly between 0 and 1."
                )


@cached
def _has_quotients(model: Model) -> bool:
    from ..formulas.cancellation import quotients

    return bool(quotients(model))
