"""Derives the formulas by which templates/crossings.pyx.j2 follows the gauges through a step."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from sdegen.model.symbols import Slot
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import Select
from sdegen.symbolic.algebra.walk import distinct_nodes
from sdegen.symbolic.hazards.tables import arguments_in
from sdegen.symbolic.ito import ItoForm
from sdegen.symbolic.operators.operators import Operators
from sdegen.symbolic.path.conditions import rough_parts
from sdegen.symbolic.path.gauges import Gauge, at_end, at_start, closely, families
from sdegen.symbolic.path.geometry import geometric_rate
from sdegen.symbolic.path.landing import Landing, derive_landing
from sdegen.symbolic.path.rules import PathRules


class Crossings(NamedTuple):
    """The mappings hold what is stored for each gauge."""

    families: list[int]  # by gauge, and -1 for one without noise
    values_at_start: Mapping[Slot, sp.Expr]
    rates_at_start: Mapping[Slot, sp.Expr]
    geometric_rate: sp.Expr
    at_end: Mapping[Slot, sp.Expr]
    closely: Mapping[Slot, sp.Expr]
    landing: Landing | None  # if there are guards
    rough: bool  # a bridge may meet a jump, a kink of a table, or the end of its noise

    @property
    def bridged(self) -> bool:
        """Whether noise moves some gauge."""
        return any(family >= 0 for family in self.families)


def derive_crossings(ito: ItoForm, rules: PathRules) -> Crossings:
    """Of a model that has gauges."""
    model, gauges, operators = ito.model, rules.gauges, Operators(ito.model)
    values, rates = at_start(gauges, operators)
    return Crossings(
        families=families(gauges, operators),
        values_at_start=values,
        rates_at_start=rates,
        geometric_rate=geometric_rate(gauges, ito, operators),
        at_end=at_end(gauges),
        closely=closely(gauges, model, ito.bounds, operators),
        landing=derive_landing(gauges, rules.margins, model, ito.hidden.stepped, operators)
        if rules.margins
        else None,
        rough=any(_is_rough(gauge, ito, operators) for gauge in gauges),
    )


def _is_rough(gauge: Gauge, ito: ItoForm, operators: Operators) -> bool:
    function = gauge.function
    tabulated = arguments_in(distinct_nodes([function] if gauge.state >= 0 else []))
    if any(own.lookup.table.degree < 2 and operators.lk(own.value) for own in tabulated):
        return True
    if not operators.lk(function):
        return False
    parts = rough_parts(function, ito.model.moving_states)
    jumps = any(isinstance(part, Select | sp.floor | sp.Mod) for part in parts)
    return jumps or not ito.reaching.isdisjoint(symbols_in(function))
