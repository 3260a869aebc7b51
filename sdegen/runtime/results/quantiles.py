"""Makes a result's `quantiles` of the model's statistics."""

from ..formulas.statistics import PLAN, quantile_levels
from ..records.model import MODEL
from ..records.problem import Problem
from .fields import QuantileOf


def quantiles_of(problem: Problem) -> dict[str, QuantileOf]:
    """For each observable that is a quantile and nothing more."""
    levels, found = quantile_levels(problem.chosen, problem.parameters), {}
    for row in problem.chosen:
        kind, *operands = PLAN.nodes[PLAN.rows[row].formula]
        while kind == "+" and len(operands) == 1:
            kind, *operands = PLAN.nodes[operands[0]]
        if kind == "state" and (name := operands[0]) in levels:
            found[MODEL.observables[row]] = QuantileOf(
                of=PLAN.quantiles[name].of, level=levels[name]
            )
    return found
