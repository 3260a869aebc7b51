"""Checks the levels of quantiles, which may depend on the parameters."""

from ..formulas.statistics import PLAN, compute, needs_of
from ..records.model import MODEL
from ..records.problem import Problem


def check_quantile_levels(problem: Problem) -> None:
    """Each must lie between 0 and 1."""
    for row in problem.chosen if PLAN.quantiles else ():
        roots = [PLAN.quantiles[name].level for name in needs_of((row,)).quantiles]
        for level in compute(roots, problem.parameters, 0.0, {}):
            if not 0 < level < 1:
                raise ValueError(
                    f"With these parameters a quantile in {MODEL.observables[row]!r} has the "
                    f"level {level:g}. It must lie strictly between 0 and 1."
                )
