"""Counts what the engine must know of a model: the lengths of its arrays, and what it has."""

from collections import Counter
from collections.abc import Container

from sdegen.common.description import Description
from sdegen.common.kernel_interface import STEP_OPERATIONS
from sdegen.lowering.context import Context
from sdegen.lowering.describe import is_autonomous
from sdegen.lowering.observables import recorded_values
from sdegen.lowering.program import (
    MOST_GROUPS,
    TURNS,
    Elimination,
    JumpLayout,
    PathLayout,
    Sizes,
    TableLayout,
)
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.steps.terms import StateTerms

_MOST_APART = 8  # groups that are not in lockstep; their refills cost what more would gain
_MOST_WITH_EVENTS = 4  # or jumps; more gain nothing there, and slow a large network
_GROUP_OPERATIONS = 2000  # a longer step has enough independent work within one group
_OPERATIONS_PER_POLL = 2_000_000  # a few milliseconds between checks for Ctrl-C
_LOOKING_AHEAD = (
    "resolve_features",
    "resolve_peaks",
    "shorten_near_switches",
    "shorten_near_poles",
)
_NO_PATH = PathLayout((), 0, 0, 0, (), (), 0, False, None)


def count_sizes(
    derivation: Derivation,
    description: Description,
    context: Context,
    layout: PathLayout | None,
    elimination: Elimination | None,
) -> Sizes:
    """The model's sizes and flags. Call this after all routines have been lowered."""
    ito, model, tangents = derivation.ito, derivation.ito.model, derivation.tangents
    path, tables = layout or _NO_PATH, context.tables.layout() or TableLayout((), ())
    jumps, deferred = path.jumps or JumpLayout(0, False, ()), derivation.deferred
    stepped, noises, skewed = ito.hidden.stepped, len(model.noises), _skewed(derivation)
    routines: Container[str] = context.emitter.operations
    looks_ahead = any(name in routines for name in _LOOKING_AHEAD)
    linear = bool(derivation.jacobian and derivation.jacobian.linear)
    depth = (jumps.processes - 1).bit_length() if jumps.touched else 0
    operations, terms = description.operations, term_sizes(derivation)
    stored = Counter(term.field for term in derivation.terms.stored)
    most = _MOST_WITH_EVENTS if layout else _MOST_APART
    groups = max(1, min(most, _GROUP_OPERATIONS // (operations + 1)))
    return Sizes(
        states=len(model.states),
        visible=ito.hidden.visible,
        stepped=stepped,
        parameters=len(model.parameters),
        exported=sum(description.exported_sizes),
        axes=len(tables.axes),
        table_columns=len(tables.columns),
        columns=len(model.observables),
        values=recorded_values(ito) + len(tangents.observed.values if tangents else ()),
        tangents=len(tangents.keys if tangents else ()),
        drifts=terms["drift"],
        sigmas=terms["sigma"],
        probed_drifts=stored["drift"],
        probed_sigmas=stored["sigma"],
        noises=noises,
        signed_noises=len(derivation.signed_noises),
        skewed=skewed,
        noise_rows=2 * noises + skewed,
        deferred=len(deferred.deferred_noise.states if deferred else ()),
        drawn_noises=len(deferred.deferred_noise.drawn) if deferred else noises,
        poles=len(derivation.pole_step.nearness) if derivation.pole_step else 0,
        zones=len(derivation.peaks.zoned),
        start_draws=model.draws,
        skeleton_draws=model.draws + sum(event.early * event.draws for event in path.events),
        draws=max([model.draws, *(event.draws for event in path.events)]),
        events=len(path.events),
        appointments=len(description.appointments),
        readings=path.readings,
        monitors=len(path.monitors),
        guards=path.guards,
        walls=path.walls,
        peak_variates=path.peak_variates,
        oblique_noises=len(path.oblique_noises),
        processes=jumps.processes,
        event_jumps=len(jumps.apart),
        turns=TURNS * jumps.exact,
        depth=depth,
        leaves=2**depth if jumps.touched else 0,
        factors=len(jumps.factors[0]) if jumps.touched else 0,
        varying=len(jumps.varying),
        thinned=jumps.processes * bool(jumps.varying),
        forcing=jumps.forcing,
        leaping=jumps.processes * jumps.may_leap,
        recorded=len(model.states) * jumps.has_records,
        abrupt=len(jumps.abrupt),
        leaping_states=stepped * jumps.may_leap,
        entries=stepped + 2 * len(elimination.partner) if elimination else 0,
        colours=len(elimination.first_entry) - 1 if elimination else 0,
        centred=stepped if elimination and not linear else 0,
        lagged=stepped if elimination and looks_ahead else 0,
        groups=groups,
        lockstep_groups=groups if layout else min(groups * groups, MOST_GROUPS),
        steps_per_poll=max(1, _OPERATIONS_PER_POLL // (groups * (operations + STEP_OPERATIONS))),
        eventful=layout is not None,
        exact_jumps=ito.hidden.exact,
        autonomous=is_autonomous(derivation),
        reads_time=description.reads_time,
        switches_in_time=derivation.switches.in_time,
        sensitive=bool(ito.statistics.witnesses),
        bounded=bool(ito.bounds),
        linear=linear,
        looks_ahead=looks_ahead,
        records_matter=path.records_matter,
        has_clocks=bool(derivation.path and derivation.path.has_clocks),
        shares_noise=any(monitor.sharing for monitor in path.monitors),
    )


def term_sizes(derivation: Derivation) -> dict[str, int]:
    """The number of slots for each kind of term. Plain and logarithmic terms share them."""
    logarithmic = derivation.logarithmic
    variants = [derivation.terms, *([logarithmic.terms] if logarithmic else [])]
    counts = [Counter(term.field for term in terms.stored) for terms in variants]
    return {field: max(count[field] for count in counts) for field in StateTerms._fields}


def work_arrays(derivation: Derivation, context: Context) -> dict[str, int]:
    """The length of each array of a group that only the model's routines read."""
    terms, skewed, deferred = term_sizes(derivation), _skewed(derivation), derivation.deferred
    drifts, sigmas = terms.pop("drift"), terms.pop("sigma")
    if derivation.root_step:
        terms |= dict.fromkeys(["mean", "mean_root", "deviation"], skewed)
    if derivation.midpoint_step:
        terms |= {"mid_drift": drifts, "mid_sigma": sigmas, "facing": skewed}
    if deferred:
        terms["origin"] = len(deferred.deferred_noise.states)
    if "kick" in context.emitter.operations:
        terms["stage_slope"] = derivation.ito.hidden.stepped
    return terms | {"scratch": context.emitter.memory.scratch}


def _skewed(derivation: Derivation) -> int:
    roots, midpoint = derivation.root_step, derivation.midpoint_step
    return len(midpoint.matched_noise if midpoint else roots.drivers if roots else ())
