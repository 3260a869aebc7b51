"""Checks that the model's formulas are defined where its paths start."""

from ..records.model import Model, cached
from ..records.problem import Problem
from ..records.start import known_start
from ..results.failure import SolverError


def check_start(problem: Problem) -> None:
    """Refuse a start at which a quotient is rounding error over rounding error."""
    model = problem.model
    if not _has_quotients(model):
        return
    from ..formulas.cancellation import lost_quotient

    start, observed = known_start(problem), bool(problem.times[0] == problem.t0)
    if finding := lost_quotient(model, problem.parameters, problem.t0, start, observed):
        from ..results.faults import GIVE_THE_LIMIT

        error = model.public_class(SolverError)(
            f"The model is undefined at the start: {finding}. {GIVE_THE_LIMIT}"
        )
        error.time = problem.t0
        raise error


@cached
def _has_quotients(model: Model) -> bool:
    if not model.has_divisors:  # the formulas need not even be parsed
        return False
    from ..formulas.quotients import quotients

    return bool(quotients(model))
