"""Builds the plain-data description of a model that the solver's Python side reads."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from sdegen.common.description import Description, Exported
from sdegen.lowering.blocks import block_fields, block_rates
from sdegen.lowering.formulas import Formulas
from sdegen.lowering.observables import observable_fields
from sdegen.lowering.power_tails import power_tail_text
from sdegen.lowering.program import PathLayout
from sdegen.model.record import Event
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.blocks.masked import Masked
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.path.hidden import FirstTime, Hidden, Reading
from sdegen.symbolic.steps.motions import Motions
from sdegen.symbolic.steps.splitting import unsplittable_states
from sdegen.symbolic.traits import is_drawn, kept_by_cases


def exported_constants(derivation: Derivation) -> Exported:
    """The expressions in the parameters whose values the Python side reads."""
    model, stops = derivation.ito.model, derivation.switches.stops
    hidden = derivation.ito.hidden
    timed = [(event, time) for event in hidden.events for time in _times_of(event)]
    return Exported(
        starts=[sp.S.Zero if is_drawn(value) else value for value in model.initial],
        lower_bounds=[interval.lower for interval in derivation.boundary.reported],
        upper_bounds=[interval.upper for interval in derivation.boundary.reported],
        correlations=list(model.correlation.values()),
        requirements=[requirement.value for requirement in model.requirements],
        switch_times=[stop.time for stop in stops],
        switch_periods=[stop.period for stop in stops],
        lower_walls=[-sp.oo if lower is None else lower for lower, _ in model.walls.values()],
        upper_walls=[sp.oo if upper is None else upper for _, upper in model.walls.values()],
        event_times=[time for _, time in timed],
        event_periods=[sp.S.Zero if event.period is None else event.period for event, _ in timed],
        reading_times=[reading.time for reading in _timed_readings(hidden)],
        feedback_rates=derivation.feedback or (),
        block_rates=block_rates(derivation) if isinstance(derivation, Masked) else (),
    )


def _times_of(event: Event) -> Sequence[sp.Expr]:
    return event.times or [sp.nan] * (event.period is not None)


def _timed_readings(hidden: Hidden) -> list[Reading]:
    return [reading for reading in hidden.readings if not isinstance(reading.time, FirstTime)]


def _has_thresholds(derivation: Derivation) -> bool:
    path = derivation.path
    return bool(path and (path.margins or path.conditions or path.rates))


def is_autonomous(derivation: Derivation) -> bool:
    """Whether no coefficient or threshold depends on t."""
    model, hidden, path = derivation.ito.model, derivation.ito.hidden, derivation.path
    timed = [*model.coefficients, *hidden.rates]
    timed += [event.condition for event in hidden.events if event.condition is not None]
    timed += [monitor.function for monitor in (path.monitors if path else ())]
    return not derivation.clocks and all(model.time not in symbols_in(part) for part in timed)


def _path_fields(derivation: Derivation, layout: PathLayout | None) -> dict[str, Any]:
    model, hidden, path = derivation.ito.model, derivation.ito.hidden, derivation.path
    monitors = path.monitors if path else ()
    indices = model.state_indices
    values = {value: j for j, value in enumerate(path.read_at_times if path else ())}
    jumps = layout and layout.jumps
    motions = Motions(derivation.ito, derivation.operators, monitors)
    return {
        "motions": motions.of_states,
        "approaches": motions.of_monitors,
        "processes": len(model.jumps),
        "exact_jumps": hidden.exact,
        "scan_cost": jumps.scan_cost * jumps.may_leap if jumps else 0.0,
        "early_draws": sum(e.early * e.draws for e in layout.events) if layout else 0,
        "eventful": path is not None,
        "watchful": bool(path and (path.conditions or path.watch)),
        "monitored": bool(monitors) and not hidden.exact,
        "waits": tuple(
            range(hidden.stepped - len(model.jumps) * (not hidden.exact), hidden.stepped)
        ),
        "labels": (*(event.label for event in hidden.events), *(m.label for m in monitors)),
        "events": len(hidden.events),
        "events_draw": any(event.draws for event in hidden.events[: hidden.first_jump]),
        "jumps_draw": any(jump.draws for jump in model.jumps),
        "first_times": tuple(indices[w.flag] for w in hidden.watchers if isinstance(w, FirstTime)),
        "scores": tuple(range(hidden.visible, hidden.visible + model.scores)),
        "walled": tuple(model.walls),
        "appointments": tuple(
            (number, event.period is not None)
            for number, event in enumerate(hidden.events)
            for _ in _times_of(event)
        ),
        "readings": tuple(
            (values[r.value], indices[r.state], r.factors) for r in _timed_readings(hidden)
        ),
        "has_thresholds": _has_thresholds(derivation),
        "peak_variates": layout.peak_variates if layout else 0,
        "stop_time": indices.get(hidden.stop_time),
    }


def describe(
    compiled: Derivation,
    layout: PathLayout | None,
    exported: Exported,
    operations: int,
    splitting_operations: int,
    solvable: bool,
    observed_only: tuple[int, ...],
) -> Description:
    """The names, defaults and traits of a model."""
    derivation = compiled.whole if isinstance(compiled, Masked) else compiled
    formulas = Formulas(derivation)
    blocks: dict[str, Any] = {"blocks": "", "has_unread_states": False}
    if isinstance(compiled, Masked):
        blocks = block_fields(compiled, formulas)
    model, traits = derivation.ito.model, derivation.traits
    logarithmic, crossings = derivation.logarithmic, derivation.crossings
    deferred_noise = derivation.deferred and derivation.deferred.deferred_noise

    def owners(field: str) -> tuple[str, ...]:
        stored = derivation.terms.stored
        return tuple(model.states[term.state].name for term in stored if term.field == field)

    return Description(
        states=tuple(state.name for state in model.states),
        visible=derivation.ito.hidden.visible,
        stepped=derivation.ito.hidden.stepped,
        parameters={name.name: value for name, value in model.parameters.items()},
        tables=tuple((table.name, table.kind, len(table.knots)) for table in model.tables),
        fingerprint=derivation.ito.fingerprint,
        fingerprint_may_have_changed=model.fingerprint_may_have_changed,
        shadowed_states=tuple(
            state.name
            for state in model.states
            if model.observables.get(state.name, state) != state
        ),
        noises=tuple(noise.name for noise in model.noises),
        times=model.times,
        complex_names=model.complex_names,
        observed_only=observed_only,
        correlated=tuple(model.correlation),
        requirements=tuple(requirement.meaning for requirement in model.requirements),
        exported_sizes=tuple(map(len, exported)),
        drift_owners=owners("drift"),
        sigma_owners=owners("sigma"),
        power_tails=power_tail_text(derivation.ito),
        random_initial=tuple(map(is_drawn, model.initial)),
        multiplicative=traits.multiplicative,
        reaches_bound=tuple(state in derivation.ito.reaching for state in model.states),
        watched_bounds=tuple(
            (bound.state, side)
            for bound in derivation.ito.bounds
            for side in (1, -1)
            if bound.facing != -side  # a parameter may turn it round
            if bound.reached and not bound.absorbing and traits.closely_observed[bound.state]
        ),
        soft_bounded=any(traits.closely_observed[i] for i, _, _ in derivation.ito.soft_bounds),
        crossing_states=derivation.ito.crossing_states,
        root_states=tuple(derivation.root_step.drivers if derivation.root_step else ()),
        deferred_states=tuple(deferred_noise.states if deferred_noise else ()),
        undeferred_noises=len(deferred_noise.drawn if deferred_noise else model.noises),
        log_states=logarithmic.states if logarithmic else (),
        felt_log_states=logarithmic.felt if logarithmic else (),
        start_draws=model.draws,
        commuting=not derivation.signed_noises,
        unlocated_switches=derivation.switches.unlocated,
        half_order=derivation.switches.in_noise or bool(crossings and crossings.rough),
        may_have_peaks=bool(derivation.peaks.zoned),
        reads_time=derivation.switches.in_time or not is_autonomous(derivation),
        switches_in_time=derivation.switches.in_time,
        tabulated_in_time=bool(derivation.clocks),
        forced=bool(derivation.forcing.terms),
        may_start_infinite=derivation.forcing.may_be_infinite,
        operations=operations,
        smooth=derivation.smooth,
        feedforward=derivation.feedback is not None,
        may_be_stiff=derivation.jacobian is not None,
        solvable=solvable,
        splitting_operations=splitting_operations,
        unsplittable_states=unsplittable_states(derivation),
        linear=bool(derivation.jacobian and derivation.jacobian.linear),
        tangent_schemes=tuple(derivation.tangents.steps if derivation.tangents else ()),
        **blocks,
        **formulas.fields(),
        **observable_fields(
            compiled,
            derivation.switches.in_state
            or _has_thresholds(derivation)
            or bool(kept_by_cases(model, derivation.ito.hidden)),
        ),
        **_path_fields(derivation, layout),
    )
