"""Stage 4: derives all that a step needs from the Itô form."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from sdegen.symbolic.boundary import Boundary, derive_boundary
from sdegen.symbolic.calculus import symbols_in
from sdegen.symbolic.ito import ItoForm, operators_of
from sdegen.symbolic.schemes import SCHEMES
from sdegen.symbolic.step_rule import StepRule, derive_step_rule
from sdegen.symbolic.switches import Switches, distinct_nodes, find_switches, is_singular
from sdegen.symbolic.terms import Terms, derive_terms
from sdegen.symbolic.traits import Traits, find_traits


@dataclass(frozen=True)
class Derivation:
    """The symbolic solver. `sdegen show` prints it, and lowering compiles it."""

    ito: ItoForm
    terms: Terms
    step_rule: StepRule
    increments: Mapping[str, tuple[sp.Expr, ...]]  # by scheme, then by state
    boundary: Boundary
    switches: Switches
    traits: Traits
    singular: bool  # somewhere the order 2 terms may fail though the coefficients do not


def derive(ito: ItoForm) -> Derivation:
    """The terms, step sizes and safeguards of one model."""
    model = ito.model
    operators = operators_of(model)
    terms = derive_terms(model, operators)
    moving = {model.time, *model.states}
    nodes = distinct_nodes([*model.drift, *model.diffusion.values()])
    return Derivation(
        ito=ito,
        terms=terms,
        step_rule=derive_step_rule(model, operators, terms.by_state),
        increments={name: tuple(map(scheme, terms.by_state)) for name, scheme in SCHEMES.items()},
        boundary=derive_boundary(ito.bounds, terms.by_state),
        switches=find_switches(model, operators),
        traits=find_traits(model, operators),
        singular=bool(ito.bounds)
        or any(is_singular(node) and moving & symbols_in(node.args[0]) for node in nodes),
    )
