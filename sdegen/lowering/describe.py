"""Builds the plain-data description of a model that the solver's Python side reads."""

import sympy as sp

from sdegen.common.description import Description, Exported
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


def describe(derivation: Derivation) -> Description:
    """The names, defaults and traits of a model."""
    model, traits = derivation.ito.model, derivation.traits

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
        random_observable=traits.random,
        smooth_observable=traits.smooth,
        value_range=traits.value_range,
        smooth=not (derivation.singular or derivation.switches.in_state),
    )


def _is_random(value: sp.Expr) -> bool:
    return any(isinstance(symbol, Slot) for symbol in symbols_in(value))
