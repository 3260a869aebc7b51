"""Lowers the tangents that sensitivities need."""

from collections.abc import Iterator

import sympy as sp

from sdegen.lowering.context import Context, defining, each
from sdegen.lowering.observables import recorded_values
from sdegen.lowering.program import Routine
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.normalising.signs import if_positive
from sdegen.symbolic.steps.schemes import HALF_STEP, STEP


def tangent_routines(derivation: Derivation, context: Context) -> Iterator[Routine]:
    """The tangent routines. A scheme's runs after its step, with the same state and noise."""
    if not (tangents := derivation.tangents):
        return
    routine, boundary = context.emitter.routine, derivation.boundary
    start = defining(tangents.starts.definitions, context.plain)
    stores = each("g->tangent", map(start, tangents.starts.values))
    yield routine("initial_tangents", "The derivatives of the start.", stores)
    here = context.within(boundary.for_coefficients).binding({HALF_STEP: context.plain(STEP / 2)})
    for name, step in tangents.steps.items():
        stores = each("g->next_tangent", map(defining(step.definitions, here), step.values))
        yield routine(f"tangents_of_{name}", "The derivatives of that step.", stores)
    reported = defining(tangents.observed.definitions, context.within(boundary.reported))
    # The step near a pole has no tangents. A survey takes their NaN as the cue for differences.
    has_pole = derivation.pole_step.present if derivation.pole_step else sp.S.Zero
    values = (if_positive(has_pole, sp.nan, value) for value in tangents.observed.values)
    stores = each("g->value", map(reported, values), recorded_values(derivation.ito))
    yield routine("observe_tangents", "The derivatives of the observables.", stores)
