"""The step of any model near a bound. See docs/method.md."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from sdegen.model.record import Model
from sdegen.model.symbols import Slot, draw, slot
from sdegen.symbolic.boundary import TINY, Boundary, variance_of
from sdegen.symbolic.bounds import Bound
from sdegen.symbolic.calculus import derivative, symbols_in
from sdegen.symbolic.nodes import Largest, NearShare, Opaque, Select, smallest
from sdegen.symbolic.schemes import ROOT_STEP, STEP
from sdegen.symbolic.terms import Terms


class MidpointStep(NamedTuple):
    """Euler's step on the coefficients at its middle, with noise that respects the bounds."""

    coefficients: Mapping[Slot, sp.Expr]  # to be taken there
    rooms: Mapping[Slot, sp.Expr]  # for templates/c/near_bound.h, and for `matched_noise`
    matched_noise: Sequence[Mapping[Slot, sp.Expr]]  # new ξ, for each state that needs it
    increments: Sequence[sp.Expr]


def derive_midpoint_step(
    model: Model, bounds: Sequence[Bound], boundary: Boundary, terms: Terms
) -> MidpointStep:
    """The step that replaces `taylor2` near a bound."""
    moved = {term.slot: term.at_midpoint for term in terms.stored if term.first_order}
    drifts = [own.drift.xreplace(moved) for own in terms.by_state]
    sigmas = [{k: s.xreplace(moved) for k, s in own.sigma.items()} for own in terms.by_state]
    noiseless: dict[int, list[Bound]] = {}
    for bound in filter(lambda bound: bound.noiseless, bounds):
        noiseless.setdefault(bound.state, []).append(bound)
    rooms, matched = {}, []
    for j, (i, own) in enumerate(noiseless.items()):
        inverse = 1 / sp.sqrt(variance_of(sigmas[i]) + TINY)
        widening = _widening(model, i, terms)
        side, room = _nearer_end(own, drifts[i], model, boundary)
        rooms[slot("room", j)] = room * inverse / (widening * ROOT_STEP)
        rooms[slot("skewed", j)] = side * inverse * along(sigmas[i], "xi")
        rooms[slot("facing", j)] = side * widening
        # Far from its bounds a state leaves the noise as it is, for those that are near theirs.
        wanted = slot("facing", j) * slot("skewed", j) - inverse * along(sigmas[i], "matched")
        share = NearShare(slot("room", j))
        shift = Select(sp.Gt(share, 0, evaluate=False), share * wanted, 0)
        matched.append(
            {
                slot("matched", k): slot("matched", k) + shift * (inverse * entry)
                for k, entry in sigmas[i].items()
            }
        )
    return MidpointStep(
        {term.at_midpoint: term.value for term in terms.stored if term.first_order},
        rooms,
        matched,
        [
            STEP * b + ROOT_STEP * along(row, "matched")
            for b, row in zip(drifts, sigmas, strict=True)
        ],
    )


def along(sigma: Mapping[int, sp.Expr], noise: str) -> sp.Expr:
    """Σₖ σₖ ξₖ, for the step's own noise "xi" or for the one "matched" to the bounds."""
    place = draw if noise == "xi" else slot
    return sp.Add(*(entry * place(noise, k) for k, entry in sigma.items()))


def out_of_reach(room: sp.Expr, inflow: sp.Expr) -> sp.Expr:
    """The part of `room` that no path enters, where the drift on the bound adds `inflow`.

    A quarter of it gives the step the third moment of the process itself.
    """
    return smallest(Largest(inflow) / 4, Largest(room) / 2)


def _widening(model: Model, i: int, terms: Terms) -> sp.Expr:
    """The order 2 factor on a state's deviation, from its own slope and its variance's bend."""
    state = model.states[i]
    variance = terms.written_out(variance_of(terms.by_state[i].sigma))
    rate = (
        derivative(model.drift[i], state) / 2 + derivative(derivative(variance, state), state) / 8
    )
    return smallest(Largest(1 + STEP * rate, sp.S.Half), 2)


def _drift_on(bound: Bound, model: Model, boundary: Boundary) -> sp.Expr:
    """The other states keep no margin here, so that one that has died out feeds nothing."""
    drift, ranges = model.drift[bound.state], boundary.for_coefficients
    used = symbols_in(drift)
    point = {
        state: Opaque(ranges[j].clip(slot("x", j)))
        for j, state in enumerate(model.states)
        if state in used
    }
    point[model.states[bound.state]] = Opaque(ranges[bound.state][bound.side < 0])
    return drift.xreplace(point)


def _nearer_end(
    bounds: list[Bound], drift: sp.Expr, model: Model, boundary: Boundary
) -> tuple[sp.Expr, sp.Expr]:
    """The side of the bound nearer to the step's mean, and how far the state may fall that way."""
    i, rooms, falls = bounds[0].state, [], []
    for bound in bounds:
        rooms.append(room := bound.side * (slot("x", i) + STEP * drift - bound.value))
        kept_off = Largest(room) / 2  # as for lognormal noise, which never gets there
        if bound.absorbing:
            kept_off = sp.S.Zero
        elif bound.reached:
            inflow = bound.side * STEP * _drift_on(bound, model, boundary)
            kept_off = out_of_reach(room, inflow)
        falls.append(room - kept_off)
    if len(bounds) == 1:
        return sp.S(bounds[0].side), falls[0]
    first = sp.Le(*rooms, evaluate=False)
    return Select(first, bounds[0].side, bounds[1].side), Select(first, *falls)
