"""Makes a result's `quantiles` of the model's statistics."""

from itertools import accumulate

from ...common.statistics import ENDLESS
from ..formulas.statistics import PLAN, quantile_levels
from ..records.model import MODEL
from ..records.problem import Problem
from .fields import QuantileOf

_CAPPED = f"Min({ENDLESS:.1e}, "  # begins the label of a quantile's column


def quantiles_of(problem: Problem) -> dict[str, QuantileOf]:
    """For each observable that is a quantile and nothing more."""
    levels, found = quantile_levels(problem.chosen, problem.parameters), {}
    for row in problem.chosen:
        kind, *operands = PLAN.nodes[PLAN.rows[row].formula]
        while kind == "+" and len(operands) == 1:
            kind, *operands = PLAN.nodes[operands[0]]
        if kind == "state" and (name := operands[0]) in levels:
            label = MODEL.columns[PLAN.sources[PLAN.quantiles[name].source].column]
            found[MODEL.observables[row]] = QuantileOf(of=_uncapped(label), level=levels[name])
    return found


def _uncapped(label: str) -> str:
    if not label.startswith(_CAPPED):
        return label
    rest = label.removeprefix(_CAPPED)
    depths = [*accumulate((own == "(") - (own == ")") for own in rest)]
    if any(own == "," and not depth for own, depth in zip(rest, depths, strict=True)):
        return f"Min({rest}"
    return "".join([own for own, depth in zip(rest, depths, strict=True) if depth >= 0])
