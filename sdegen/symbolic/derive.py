"""Stage 4: derives all that a step needs from the Itô form."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from sdegen.symbolic.boundary import Boundary, derive_boundary
from sdegen.symbolic.calculus import symbols_in
from sdegen.symbolic.forcing import Forcing, find_forcing
from sdegen.symbolic.ito import ItoForm, operators_of
from sdegen.symbolic.landscape import Landscape, survey_landscape
from sdegen.symbolic.logarithms import Logarithmic, derive_logarithmic
from sdegen.symbolic.midpoint_step import MidpointStep, derive_midpoint_step
from sdegen.symbolic.path.hidden import influences
from sdegen.symbolic.path.rules import PathRules, derive_path_rules
from sdegen.symbolic.pole_step import PoleStep, derive_pole_step
from sdegen.symbolic.poles import Pole, find_poles
from sdegen.symbolic.root_step import RootStep, derive_root_step
from sdegen.symbolic.schemes import SCHEMES
from sdegen.symbolic.step_rule import StepRule, derive_step_rule
from sdegen.symbolic.switches import Switches, find_switches
from sdegen.symbolic.terms import Coefficients, Terms, derive_terms
from sdegen.symbolic.traits import Traits, find_traits
from sdegen.symbolic.walk import as_written, distinct_nodes, is_singular


@dataclass(frozen=True)
class Derivation:
    """The symbolic solver. `sdegen show` prints it, and lowering compiles it."""

    ito: ItoForm
    terms: Terms
    step_rule: StepRule
    increments: Mapping[str, tuple[sp.Expr, ...]]  # by scheme, then by state
    boundary: Boundary
    switches: Switches
    forcing: Forcing
    poles: tuple[Pole, ...]
    pole_step: PoleStep | None
    landscape: Landscape
    traits: Traits
    logarithmic: Logarithmic | None  # `taylor2` in other coordinates, for a search
    root_step: RootStep | None  # replaces `taylor2`, in a model that allows it
    midpoint_step: MidpointStep | None  # or else does so near a bound
    singular: bool  # somewhere the order 2 terms may fail though the coefficients do not
    path: PathRules | None

    @property
    def at_rest(self) -> tuple[sp.Basic, ...]:
        """Conditions, under each of which no state moves again."""
        if self.path:
            return ()  # an event could revive the path, and a quantity of it could change
        return self.switches.at_rest + (self.pole_step.at_rest if self.pole_step else ())


def derive(ito: ItoForm) -> Derivation:
    """The terms, step sizes and safeguards of one model."""
    model = ito.model
    operators = operators_of(model)
    terms = derive_terms(model, operators, map(Coefficients, model.drift, operators.rows))
    moving = {model.time, *model.states}
    nodes = distinct_nodes([*model.drift, *model.diffusion.values()])
    path = derive_path_rules(model, ito.hidden, operators)
    boundary = derive_boundary(ito.bounds, terms.by_state)
    switches = find_switches(model, operators, path)
    gauges = tuple(as_written(gauge.function) for gauge in path.gauges) if path else ()
    singular = bool(ito.bounds) or any(
        is_singular(node) and moving & symbols_in(node.args[0]) for node in nodes
    )
    root_step = (
        None if switches.in_state else derive_root_step(model, ito.bounds, boundary, operators)
    )
    poles = find_poles(ito.written, ito.bounds, operators)
    midpoint_step = None
    if singular and not root_step:
        midpoint_step = derive_midpoint_step(model, ito.bounds, boundary, terms)
    return Derivation(
        ito=ito,
        terms=terms,
        step_rule=derive_step_rule(model, operators, terms.by_state),
        increments={name: tuple(map(scheme, terms.by_state)) for name, scheme in SCHEMES.items()},
        boundary=boundary,
        switches=switches,
        forcing=find_forcing(dataclasses.replace(ito.written, drift=ito.written.drift + gauges)),
        poles=poles.found,
        pole_step=derive_pole_step(model, poles, operators),
        landscape=survey_landscape(ito.written, operators, poles.divisors),
        traits=find_traits(model, operators, influences(model, ito.hidden)),
        logarithmic=derive_logarithmic(model, ito.bounds, boundary, operators),
        root_step=root_step,
        midpoint_step=midpoint_step,
        singular=singular,
        path=path,
    )
