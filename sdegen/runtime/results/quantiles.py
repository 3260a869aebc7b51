"""Makes a result's `quantiles` of the model's statistics."""

from ..records.problem import Problem
from .fields import QuantileOf


def quantiles_of(problem: Problem) -> dict[str, QuantileOf]:
    """For each observable that is a quantile and nothing more."""
    model = problem.model
    levels, found = model.plan.quantile_levels(problem.chosen, problem.parameters), {}
    for row in problem.chosen:
        kind, *operands = model.plan.nodes[model.plan.rows[row].formula]
        while kind == "+" and len(operands) == 1:
            kind, *operands = model.plan.nodes[operands[0]]
        if kind == "state" and (name := operands[0]) in levels:
            found[model.observables[row]] = QuantileOf(
                of=model.plan.quantiles[name].of, level=levels[name]
            )
    return found
