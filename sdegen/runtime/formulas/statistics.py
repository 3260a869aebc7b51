"""The formulas of the model's statistics, and what some of them need of the paths."""

import functools
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...common.statistics import Centre, Feature, Plan, Quantile, Row, Source, Variable
from ..records.model import MODEL
from .graph import GRAPH
from .values import evaluate


def _read_plan() -> Plan:
    plain: Any = Plan(*json.loads(MODEL.statistics))
    return Plan(
        plain.nodes,
        [Variable(*own) for own in plain.variables],
        {name: Source(*own) for name, own in plain.sources.items()},
        {name: Feature(*own) for name, own in plain.features.items()},
        {name: Centre(*own) for name, own in plain.centres.items()},
        {name: Quantile(*own) for name, own in plain.quantiles.items()},
        [Row(*own) for own in plain.rows],
    )


PLAN = _read_plan()
_FORMULAS = GRAPH._replace(nodes=PLAN.nodes)


class Needs(NamedTuple):
    """The names of what some observables rest on."""

    sources: list[str]
    features: list[str]
    centres: list[str]
    quantiles: list[str]


def compute(
    roots: Sequence[int], parameters: Sequence[Any], time: Any, inputs: Mapping[str, Any]
) -> list[Any]:
    """The values of these formulas."""
    values = evaluate(roots, parameters, time, inputs, _FORMULAS)
    return [values[root] for root in roots]


def inputs_of(roots: Sequence[int]) -> list[str]:
    """The names that these formulas use."""
    return [*map(str, _FORMULAS.states_in(roots))]


@functools.lru_cache(maxsize=16)
def needs_of(rows: tuple[int, ...]) -> Needs:
    """Each list is in the order of the plan."""
    names: set[str | None] = {*inputs_of([PLAN.rows[row].formula for row in rows])}
    names |= {gate for row in rows for gate in PLAN.rows[row].gates}

    def among(known: Mapping[str, Any]) -> list[str]:
        return [name for name in known if name in names]

    for _ in range(2):  # a feature needs a centre, which needs features
        names |= {PLAN.features[name].witness for name in among(PLAN.features)}
        names |= {*inputs_of([PLAN.features[name].formula for name in among(PLAN.features)])}
        names |= {own for name in among(PLAN.centres) for own in PLAN.centres[name]}
    names |= {PLAN.quantiles[name].source for name in among(PLAN.quantiles)}
    return Needs(
        among(PLAN.sources), among(PLAN.features), among(PLAN.centres), among(PLAN.quantiles)
    )


def quantile_levels(rows: tuple[int, ...], parameters: Sequence[float]) -> dict[str, float]:
    """By quantile of these observables."""
    names = needs_of(rows).quantiles
    levels = compute([PLAN.quantiles[name].level for name in names], parameters, 0.0, {})
    return {name: float(level) for name, level in zip(names, levels, strict=True)}
