"""Builds the plain-data description of a model that the solver's Python side reads."""

import sympy as sp

from sdegen.model.symbols import Slot
from sdegen.runtime.description import Description
from sdegen.symbolic.calculus import symbols_in
from sdegen.symbolic.derive import Derivation


def exported_constants(derivation: Derivation) -> list[sp.Expr]:
    """What Python needs of the parameters, in the order that `runtime.problem` unpacks it."""
    model = derivation.ito.model
    return [
        *(sp.S.Zero if _is_random(value) else value for value in model.initial),
        *(interval.lower for interval in derivation.boundary.reported),
        *(interval.upper for interval in derivation.boundary.reported),
        *model.correlation.values(),
        *(requirement.value for requirement in model.requirements),
        *(part for stop in derivation.switches.stops for part in stop),
    ]


def describe(derivation: Derivation) -> Description:
    """The names, defaults and traits of a model."""
    model, traits = derivation.ito.model, derivation.traits
    drifts, sigmas = [], []
    for state, own in zip(model.states, derivation.terms.by_state, strict=True):
        drifts += [state.name] if isinstance(own.drift, Slot) else []
        sigmas += [state.name for entry in own.sigma.values() if _is_stored(entry, "sigma")]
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
        drift_owners=tuple(drifts),
        sigma_owners=tuple(sigmas),
        random_initial=tuple(map(_is_random, model.initial)),
        multiplicative=traits.multiplicative,
        random_observable=traits.random,
        smooth_observable=traits.smooth,
        jump=traits.jump,
        smooth=not (derivation.singular or derivation.switches.in_state),
    )


def _is_random(value: sp.Expr) -> bool:
    return any(isinstance(symbol, Slot) for symbol in symbols_in(value))


def _is_stored(term: sp.Expr, field: str) -> bool:
    return isinstance(term, Slot) and term.name.startswith(field)
