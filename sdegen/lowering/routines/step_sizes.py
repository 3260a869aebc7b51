"""Lowers the step rule, and what shortens its steps."""

from collections.abc import Iterator

from sdegen.lowering.context import Context
from sdegen.lowering.program import Routine
from sdegen.lowering.schedule import Store
from sdegen.model.symbols import setting, slot
from sdegen.symbolic.algebra.nodes import Largest, Opaque, smallest
from sdegen.symbolic.derive import Derivation


def step_size_routines(derivation: Derivation, context: Context) -> Iterator[Routine]:
    """The routines that choose the step size. Each stores its result in `wanted`."""
    yield from _rule_routines(derivation, context)
    yield from _shortening_routines(derivation, context)


def _rule_routines(derivation: Derivation, context: Context) -> Iterator[Routine]:
    rule, ranges = derivation.step_rule, derivation.boundary.for_derivatives
    in_max_norm, in_any_norm = context.within(ranges), context.within(ranges, any_norm=True)
    for name, purpose, value in (
        ("step_rule", "1 / Δ*² in the max norm.", in_max_norm(rule.demand)),
        ("step_rule_any_norm", "1 / Δ*² in the norm c->norm.", in_any_norm(rule.demand)),
        (
            "step_rule_weighted",
            "1 / Δ*², weighted by observable.",
            in_any_norm(rule.weighted_demand),
        ),
        ("first_step_rule", "Δs.", in_any_norm(rule.first_step)),
    ):
        stores = [Store("g->wanted", value)]
        yield context.emitter.routine(name, purpose, stores, rare=name != "step_rule")


def _shortening_routines(derivation: Derivation, context: Context) -> Iterator[Routine]:
    routine, wanted = context.emitter.routine, slot("wanted")
    here = context.within(derivation.boundary.for_coefficients)
    if derivation.switches.shortening != 0:
        stores = [Store("g->wanted", here(wanted / Largest(1, derivation.switches.shortening)))]
        yield routine("shorten_near_switches", "Δ* cannot see a switch.", stores)
    for name, feature, share, rate in (
        ("resolve_features", "a ripple or a table", "feature_share", derivation.landscape_rate),
        ("resolve_peaks", "a peak", "peak_share", derivation.peaks.rate),
    ):
        if rate != 0:
            crossing = Largest(setting("feature_floor"), 1 / Opaque(rate))
            stores = [Store("g->wanted", here(smallest(setting(share) * crossing, wanted)))]
            yield routine(name, f"Δ* cannot see {feature} ahead.", stores)
