"""Checks the levels of quantiles, which may depend on the parameters."""

from ..records.problem import Problem


def check_quantile_levels(problem: Problem) -> None:
    """Each must lie between 0 and 1."""
    model = problem.model
    for row in problem.chosen if model.plan.quantiles else ():
        for level in model.plan.quantile_levels((row,), problem.parameters).values():
            if not 0 < level < 1:
                raise ValueError(
                    f"With these parameters a quantile in {model.observables[row]!r} has the "
                    f"level {level:g}. It must lie strictly between 0 and 1."
                )
