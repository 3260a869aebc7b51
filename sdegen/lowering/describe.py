"""Builds the plain-data description of a model that the solver's Python side reads."""

import sympy as sp

from sdegen.common.description import Description, Exported
from sdegen.lowering.formulas import formulas_of
from sdegen.model.symbols import Slot
from sdegen.symbolic.calculus import symbols_in
from sdegen.symbolic.derive import Derivation


def exported_constants(derivation: Derivation) -> Exported:
    """What Python needs of the parameters."""
    model, stops = derivation.ito.model, derivation.switches.stops
    return Exported(
        starts=[sp.S.Zero if _is_random(value) else value for value in model.initial],
        lower_bounds=[interval.lower for interval in derivation.boundary.reported],
        upper_bounds=[interval.upper for interval in derivation.boundary.reported],
        correlations=list(model.correlation.values()),
        requirements=[requirement.value for requirement in model.requirements],
        switch_times=[stop.time for stop in stops],
        switch_periods=[stop.period for stop in stops],
    )


def signed_noises(derivation: Derivation) -> tuple[int, ...]:
    """The noises that do not commute with some other, and so need a random sign ζ."""
    if derivation.root_step:
        return ()
    signed: set[int] = set()
    for own in derivation.terms.by_state:
        values = {pair: derivation.terms.written_out(v) for pair, v in own.lk_sigma.items()}
        signed.update(*(pair for pair, value in values.items() if value != values.get(pair[::-1])))
    return tuple(sorted(signed))


def crossing_states(derivation: Derivation) -> tuple[int, ...]:
    """The states that may pass a bound at any length of step."""
    return tuple(sorted({bound.state for bound in derivation.ito.bounds if not bound.noiseless}))


def describe(derivation: Derivation, operations: int) -> Description:
    """The names, defaults and traits of a model."""
    model, traits = derivation.ito.model, derivation.traits
    logarithmic = derivation.logarithmic
    reaching = {bound.state for bound in derivation.ito.bounds if bound.reached}

    def owners(field: str) -> tuple[str, ...]:
        stored = derivation.terms.stored
        return tuple(model.states[term.state].name for term in stored if term.field == field)

    return Description(
        states=tuple(state.name for state in model.states),
        parameters={name.name: value for name, value in model.parameters.items()},
        observables=tuple(model.observables),
        shadowed_states=tuple(
            state.name
            for state in model.states
            if model.observables.get(state.name, state) != state
        ),
        noises=tuple(noise.name for noise in model.noises),
        times=model.times,
        correlated=tuple(model.correlation),
        requirements=tuple(requirement.meaning for requirement in model.requirements),
        exported_sizes=tuple(map(len, exported_constants(derivation))),
        drift_owners=owners("drift"),
        sigma_owners=owners("sigma"),
        random_initial=tuple(map(_is_random, model.initial)),
        multiplicative=traits.multiplicative,
        reaches_bound=tuple(i in reaching for i in range(len(model.states))),
        watched_bounds=tuple(
            (bound.state, bound.side)
            for bound in derivation.ito.bounds
            if bound.reached and not bound.absorbing and traits.closely_observed[bound.state]
        ),
        crossing_states=crossing_states(derivation),
        random_observable=traits.random,
        smooth_observable=traits.smooth,
        value_range=traits.value_range,
        continuous_observable=traits.continuous,
        root_states=tuple(derivation.root_step.drivers if derivation.root_step else ()),
        log_states=logarithmic.states if logarithmic else (),
        felt_log_states=logarithmic.felt if logarithmic else (),
        start_draws=model.draws,
        commuting=not signed_noises(derivation),
        switches_in_state=derivation.switches.in_state,
        switches_in_noise=derivation.switches.in_noise,
        has_bumps=derivation.landscape.has_bumps,
        switches_in_time=derivation.switches.in_time,
        forced=bool(derivation.forcing.terms),
        may_start_infinite=derivation.forcing.may_be_infinite,
        operations=operations,
        smooth=not (derivation.singular or derivation.switches.in_state or derivation.poles),
        formulas=formulas_of(derivation),
    )


def _is_random(value: sp.Expr) -> bool:
    return any(isinstance(symbol, Slot) for symbol in symbols_in(value))
