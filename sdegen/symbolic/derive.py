"""Stage 4: derives all that a step needs from the Itô form."""

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from sdegen.collector import rare_collections
from sdegen.limits import room_to_recurse
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.walk import as_written, distinct_nodes, is_singular
from sdegen.symbolic.feedforward import feedback_rates
from sdegen.symbolic.hazards.forcing import Forcing, find_forcing
from sdegen.symbolic.hazards.landscape import landscape_rate
from sdegen.symbolic.hazards.peaks import Peaks, find_peaks
from sdegen.symbolic.hazards.pole_step import PoleStep, derive_pole_step
from sdegen.symbolic.hazards.poles import Pole, Poles, find_poles
from sdegen.symbolic.hazards.switches import Switches, find_switches
from sdegen.symbolic.hazards.tables import Argument, moving_arguments, timed_arguments
from sdegen.symbolic.ito import ItoForm
from sdegen.symbolic.jacobian import Jacobian, derive_jacobian
from sdegen.symbolic.networks.network import Network, derive_network, schedule_of
from sdegen.symbolic.operators.operators import Operators
from sdegen.symbolic.path.crossings import Crossings, derive_crossings
from sdegen.symbolic.path.hidden import influences
from sdegen.symbolic.path.monitors import Monitor
from sdegen.symbolic.path.rules import PathRules, derive_path_rules
from sdegen.symbolic.path.table_thresholds import check_locatable, steps_held, with_steps_held
from sdegen.symbolic.path.time_switches import with_switches_held
from sdegen.symbolic.statistics.tangents import (
    Step,
    Tangents,
    derive_tangents,
    step_of,
    step_of_roots,
)
from sdegen.symbolic.steps.boundary import Boundary, derive_boundary
from sdegen.symbolic.steps.logarithms import Logarithmic, derive_logarithmic
from sdegen.symbolic.steps.midpoint_step import MidpointStep, derive_midpoint_step
from sdegen.symbolic.steps.root_step import (
    DeferredStep,
    RootStep,
    derive_deferred_step,
    derive_root_step,
)
from sdegen.symbolic.steps.schemes import FORMULAS, increments
from sdegen.symbolic.steps.step_rule import StepRule, derive_step_rule
from sdegen.symbolic.steps.terms import Coefficients, Terms, derive_terms
from sdegen.symbolic.traits import Traits, find_traits


@dataclass(frozen=True)
class Derivation:
    """The symbolic solver. `sdegen show` prints it, and lowering compiles it."""

    ito: ItoForm
    operators: Operators
    terms: Terms
    increments: Mapping[str, tuple[sp.Expr, ...]]  # by scheme, then by state
    boundary: Boundary
    switches: Switches
    forcing: Forcing
    all_poles: Poles
    pole_step: PoleStep | None
    peaks: Peaks
    traits: Traits
    logarithmic: Logarithmic | None  # `taylor2` in other coordinates, for a search
    root_step: RootStep | None  # replaces `taylor2`, in a model that allows it
    midpoint_step: MidpointStep | None  # or else does so near a bound
    singular: bool  # somewhere the order 2 terms may fail though the coefficients do not
    path: PathRules | None
    clocks: tuple[Argument, ...]  # of tables: those whose knots in time may have to be landed on
    tabulated_in_state: bool  # a coefficient has the kinks of a table
    jacobian: Jacobian | None
    feedback: list[sp.Expr] | None  # the rates of feedforward.py, if the model is feedforward
    tangents: Tangents | None = None

    @functools.cached_property
    def step_rule(self) -> StepRule:
        """This and the next are lazy, as a model with several blocks is compiled with others."""
        return derive_step_rule(self.ito.model, self.operators, self.terms)

    @functools.cached_property
    def landscape_rate(self) -> sp.Expr:
        """Of the coefficients."""
        return landscape_rate(self.ito.written.coefficients, self.ito.written, self.operators)

    @property
    def poles(self) -> tuple[Pole, ...]:
        """At the default parameters and start."""
        return self.all_poles.found

    @property
    def smooth(self) -> bool:
        """Whether the coefficients have no bound, pole, kink or jump in the state."""
        return not (
            self.singular or self.switches.in_state or self.poles or self.tabulated_in_state
        )

    @property
    def always_takes_root_steps(self) -> bool:
        """Whether the square-root step serves every run, so that `taylor2` is not compiled."""
        return bool(self.root_step)

    @property
    def at_rest(self) -> tuple[sp.Basic, ...]:
        """Conditions, any one of which means that no state moves again."""
        if self.path:
            return ()  # an event could revive the path, and a quantity of it could change
        return self.switches.at_rest + (self.pole_step.at_rest if self.pole_step else ())

    @functools.cached_property
    def deferred(self) -> DeferredStep | None:
        """The step that defers noise, if the model allows it."""
        if not (self.root_step and self.feedback is not None and self.lands_on_fixed_times):
            return None
        return derive_deferred_step(self.ito.model, self.root_step.structure, self.boundary)

    @property
    def lands_on_fixed_times(self) -> bool:
        """Whether no parameter moves a time that steps land on. Deferred noise needs that."""
        timing = [*self.forcing.terms, *(clock.value for clock in self.clocks)]
        timing += [part for stop in self.switches.stops for part in (stop.time, stop.period)]
        return all(symbols_in(time) <= {self.ito.model.time} for time in timing)

    @functools.cached_property
    def crossings(self) -> Crossings | None:
        """The formulas that follow the monitors. They are lazy, as `sdegen show` needs none."""
        if not (self.path and self.path.monitors):
            return None
        return derive_crossings(self.ito, self.path._replace(monitors=self.monitors_in_a_step))

    @functools.cached_property
    def monitors_in_a_step(self) -> tuple[Monitor, ...]:
        """They do not see the jump in t on which the step may end."""
        model, held = self.ito.model, []
        for monitor in self.path.monitors if self.path else ():
            function = steps_held(monitor.function, model) if self.clocks else monitor.function
            function = with_switches_held(function, model) if monitor.state >= 0 else function
            held.append(monitor._replace(function=function))
        return tuple(held)

    @functools.cached_property
    def network(self) -> Network:
        """Of a model whose jumps are exact."""
        assert self.path is not None
        ranges = tuple(self.boundary.reported)
        return derive_network(self.ito.model, self.ito.hidden, self.path.rates, ranges)

    @functools.cached_property
    def signed_noises(self) -> tuple[int, ...]:
        """The noises that do not commute with some other, and so need a random sign ζ."""
        rooted = self.root_step and not self.midpoint_step
        return () if rooted else self.terms.noncommuting_noises()


@rare_collections()
@room_to_recurse()
def derive(ito: ItoForm) -> Derivation:
    """The terms, step sizes and safeguards of one model."""
    model = ito.model
    operators = Operators(model)
    terms = derive_terms(model, operators, map(Coefficients, model.drift, operators.mixed_rows))
    moving = model.time_and_states
    check_locatable(model, ito.hidden, operators)
    path = derive_path_rules(model, ito.hidden, operators)
    boundary = derive_boundary(ito.bounds, terms)
    monitors = tuple(as_written(monitor.function) for monitor in path.monitors) if path else ()
    timed = path.timed if path else ()
    clocks = timed_arguments([*model.coefficients, *monitors, *timed], model)
    phases = tuple(clock.value for clock in clocks)
    # A clock's own switches count too, as that of Mod(t, 24) does.
    switches = find_switches(model, operators, [*timed, *phases], path.located if path else None)
    timed_guards = path and any(monitor.timed for monitor in path.monitors)
    scheduled = model.jumps and schedule_of(model, ito.hidden)
    in_time = switches.in_time or bool(clocks or timed_guards or scheduled)
    switches = switches._replace(in_time=in_time)
    rates = ito.hidden.rates * ito.hidden.exact  # others are the drifts of their waits
    surveyed = dataclasses.replace(ito.written, drift=ito.written.drift + monitors + phases + rates)
    singular = bool(ito.bounds) or any(
        is_singular(node) and moving & symbols_in(node.args[0])
        for node in distinct_nodes(model.coefficients)
    )
    root_step = (
        None if switches.in_state else derive_root_step(model, ito.bounds, boundary, operators)
    )
    poles = find_poles(ito.written, ito.bounds, operators)
    midpoint_step = None
    if singular and not root_step:
        midpoint_step = derive_midpoint_step(model, ito.bounds, boundary, terms)
    tabulated = bool(moving_arguments(model.coefficients, model.time, operators))
    forcing = find_forcing(surveyed)
    logarithmic = derive_logarithmic(model, ito.bounds, boundary, operators)
    hazardous = path or poles.found or forcing.may_be_infinite or switches.unlocated
    every = range(len(model.states))
    derivation = Derivation(
        ito=ito,
        operators=operators,
        terms=terms,
        increments={name: increments(scheme, terms) for name, scheme in FORMULAS.items()},
        boundary=boundary,
        switches=switches,
        forcing=forcing,
        all_poles=poles,
        pole_step=derive_pole_step(model, poles, operators),
        peaks=find_peaks(model, operators, path.monitors if path else (), poles.divisors),
        traits=find_traits(model, operators, influences(model, ito.hidden)),
        logarithmic=logarithmic,
        root_step=root_step,
        midpoint_step=midpoint_step,
        singular=singular,
        path=with_steps_held(path, model) if path and clocks else path,
        clocks=clocks,
        tabulated_in_state=tabulated,
        jacobian=derive_jacobian(ito, operators, not (singular or switches.in_state or tabulated)),
        feedback=None
        if hazardous
        else feedback_rates(model, operators, root_step, logarithmic, singular, every),
    )
    cut = ito.hidden.events or (path and path.margins) or model.walls or poles.found
    if cut or not ito.statistics.variables:
        return derivation
    steps = differentiable_steps(derivation, root_step, logarithmic, plain=not singular)
    return dataclasses.replace(derivation, tangents=derive_tangents(ito, steps))


def differentiable_steps(
    derivation: Derivation, root_step: RootStep | None, logarithmic: Logarithmic | None, plain: bool
) -> dict[str, Step]:
    """These steps, by routine, in the form that tangents need.

    Such a step's end must move continuously with its start, and nothing may cut it short.
    """
    steps = {"root_step": step_of_roots(root_step)} if root_step else {}
    for name, moves in derivation.increments.items() if plain else ():
        ends = [slot("x", i) + move for i, move in enumerate(moves)]
        steps[name] = step_of(ends, derivation.terms)
    if logarithmic:
        steps["log_taylor2"] = step_of(logarithmic.ends, logarithmic.terms)
    return steps
