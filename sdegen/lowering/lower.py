"""Stage 5: lays out the routines that the stepper calls."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import sympy as sp

from sdegen.limits import room_to_recurse
from sdegen.lowering.context import Context, defining, each, stores_of
from sdegen.lowering.describe import (
    crossing_states,
    describe,
    exported_constants,
    recorded_values,
    signed_noises,
)
from sdegen.lowering.elimination import plan_elimination
from sdegen.lowering.even_steps import even_routines
from sdegen.lowering.path import PathLowering, path_layout
from sdegen.lowering.program import PathLayout, Program, Routine
from sdegen.lowering.schedule import Store
from sdegen.lowering.statistics import tangent_routines
from sdegen.lowering.translate import Translator
from sdegen.model.notation import brief_text_of, equations, rules
from sdegen.model.symbols import setting, slot
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.logarithms import Logarithmic
from sdegen.symbolic.midpoint_step import MidpointStep
from sdegen.symbolic.nodes import Largest, Opaque, Select, smallest
from sdegen.symbolic.pole_step import PoleStep
from sdegen.symbolic.root_step import RootStep
from sdegen.symbolic.schemes import HALF_STEP, STEP
from sdegen.symbolic.terms import StateTerms, StoredTerm

_GAUGE_OPERATIONS = 40  # of a bridge, in the mean over steps near its level and far from it
_ROOM_PURPOSE = "By bounded state: how many deviations away its bound is, and its normal noise."


@room_to_recurse()
def lower(derivation: Derivation) -> Program:
    """The program of one model."""
    model = derivation.ito.model
    path = path_layout(derivation)
    elimination = plan_elimination(derivation.jacobian.pattern) if derivation.jacobian else None
    lowering = _Lowering(derivation, path)
    routines = (*lowering.routines(solvable=bool(elimination)),)
    emitter = lowering.emitter
    variants = [derivation.terms, *(own.terms for own in [derivation.logarithmic] if own)]
    counts = [Counter(term.field for term in terms.stored) for terms in variants]
    step_routines: tuple[str, ...] = ("terms", "step_rule", "taylor2", "measure_room", "root_step")
    step_routines += (
        "measure_start",
        "shorten_near_thresholds",
        "measure_end",
        "measure_rates",
        "jump",
    )
    operations = sum(emitter.operations.get(name, 0) for name in step_routines)
    operations += _GAUGE_OPERATIONS * len(derivation.path.gauges if derivation.path else ())
    description = describe(derivation, path, operations, solvable=bool(elimination))
    root_step, midpoint_step = derivation.root_step, derivation.midpoint_step
    skewed = len(
        root_step.drivers if root_step else midpoint_step.matched_noise if midpoint_step else ()
    )
    rows, tangents = derivation.ito.statistics.rows, derivation.tangents
    observables = [f"{name} = {brief_text_of(row.written)}" for name, row in rows.items()]
    differentials = equations(model, brief=True)[: derivation.ito.hidden.stepped]
    return Program(
        description=description,
        equations=(*differentials, *rules(model), *observables),
        routines=routines,
        arrays=emitter.memory.arrays(),
        sizes={
            "states": len(model.states),
            "stepped": derivation.ito.hidden.stepped,
            "noises": len(model.noises),
            "columns": len(model.observables),
            "values": recorded_values(derivation)
            + len(tangents.observed.values if tangents else ()),
            "tangents": len(tangents.keys if tangents else ()),
            "quantiles": len(derivation.ito.statistics.quantiles),
            "parameters": len(model.parameters),
            "draws": model.draws,
            "skewed": skewed,
            "poles": len(derivation.poles),
            "exported": sum(description.exported_sizes),
            "hoisted": len(emitter.memory.hoisted),
            "scratch": emitter.memory.scratch,
        },
        term_sizes={field: max(own[field] for own in counts) for field in StateTerms._fields},
        signed_noises=signed_noises(derivation),
        functions=dict(emitter.calls),
        driven_by_roots=derivation.root_step is not None,
        bounded=bool(derivation.ito.bounds),
        singular=derivation.singular,
        path=path,
        tables=lowering.tables.layout(),
        elimination=elimination,
    )


class _Lowering:
    """Lowers the routines of one derivation into one graph."""

    def __init__(self, derivation: Derivation, path: PathLayout | None) -> None:
        self._derivation, self._model, self._path = derivation, derivation.ito.model, path
        self._stepped = derivation.ito.hidden.stepped
        self._context = context = Context(derivation.ito)
        self._graph, self.emitter, self._states = context.graph, context.emitter, context.states
        self._plain, self._within = context.plain, context.within
        self.tables = context.tables

    def routines(self, solvable: bool) -> Iterator[Routine]:
        """Every routine. The one that computes the constants comes last."""
        yield from self._term_routines()
        yield from self._step_size_routines()
        yield from self._shortening_routines()
        yield from self._scheme_routines()
        yield from even_routines(self._derivation, self._context)
        here = self._within(self._derivation.boundary.for_coefficients)
        if solvable and (jacobian := self._derivation.jacobian):
            changes = each("g.change", map(here, jacobian.products))
            yield self.emitter.routine("drift_change", "The Jacobian times `direction`.", changes)
        if pole_step := self._derivation.pole_step:
            here = defining(pole_step.definitions, here)
            yield from self._pole_routines(pole_step, here)
        if conditions := self._derivation.at_rest:
            resting = here(Largest(*(Select(condition, 1, 0) for condition in conditions)))
            yield self.emitter.routine(
                "find_resting", "1 for a path that will never move.", [Store("g.wanted", resting)]
            )
        if self._path:
            yield from PathLowering(self._derivation, self._path, self._context).routines()
        yield from self._path_routines()
        recorded = recorded_values(self._derivation)
        yield from tangent_routines(self._derivation, self._context, recorded)
        constants = map(self._plain, chain(*exported_constants(self._derivation)))
        yield self.emitter.hoisting_routine(
            "constants", "All that depends on the parameters alone.", each("c.exported", constants)
        )

    def _term_routines(self) -> Iterator[Routine]:
        boundary, stored = self._derivation.boundary, self._derivation.terms.stored
        yield self.emitter.routine(
            "terms",
            "The drift b, the diffusion σ and the operators applied to them.",
            _term_stores(stored, self._within(boundary.for_derivatives)),
        )
        yield self.emitter.routine(
            "coefficients",
            "b and σ alone.",
            _term_stores(self._first_order(), self._within(boundary.for_coefficients)),
        )

    def _step_size_routines(self) -> Iterator[Routine]:
        rule, ranges = self._derivation.step_rule, self._derivation.boundary.for_derivatives
        in_max_norm, in_any_norm = self._within(ranges), self._within(ranges, any_norm=True)
        for name, purpose, value in (
            ("step_rule", "1 / Δ*² in the max norm.", in_max_norm(rule.demand)),
            ("step_rule_any_norm", "1 / Δ*² in the norm c.norm.", in_any_norm(rule.demand)),
            (
                "step_rule_weighted",
                "1 / Δ*², weighted by observable.",
                in_any_norm(rule.weighted_demand),
            ),
            ("first_step_rule", "Δs.", in_any_norm(rule.first_step)),
        ):
            yield self.emitter.routine(
                name, purpose, [Store("g.wanted", value)], rare=name != "step_rule"
            )

    def _shortening_routines(self) -> Iterator[Routine]:
        derivation, wanted = self._derivation, slot("wanted")
        here = self._within(derivation.boundary.for_coefficients)
        if derivation.switches.shortening != 0:
            shortened = here(wanted / Largest(1, derivation.switches.shortening))
            yield self.emitter.routine(
                "shorten_near_switches", "Δ* cannot see a switch.", [Store("g.wanted", shortened)]
            )
        if derivation.landscape.rate != 0:
            crossing = Largest(setting("feature_floor"), 1 / Opaque(derivation.landscape.rate))
            shortened = here(smallest(setting("feature_share") * crossing, wanted))
            yield self.emitter.routine(
                "resolve_features", "Nor a ripple or a bump ahead.", [Store("g.wanted", shortened)]
            )

    def _pole_routines(self, step: PoleStep, translate: Translator) -> Iterator[Routine]:
        shortened = [Store("g.wanted", translate(step.wanted))]
        yield self.emitter.routine("shorten_near_poles", "In step with the distance.", shortened)
        yield self.emitter.routine(
            "find_near_poles",
            "By pole: 1 if it is too near for the step just taken.",
            stores_of(step.nearness, translate),
        )
        ends = self._ends(step.ends, translate)
        yield self.emitter.routine("pole_step", "Replaces that step.", ends)

    def _scheme_routines(self) -> Iterator[Routine]:
        translate = self._plain.binding({HALF_STEP: self._plain(STEP / 2)})
        for name, increments in self._derivation.increments.items():
            if name == "euler" or not self._derivation.root_step:
                yield self._step_routine(name, increments, translate)
        if self._derivation.logarithmic:
            yield from self._logarithmic_routines(self._derivation.logarithmic, translate)
        if self._derivation.root_step:
            yield from self._root_routines(self._derivation.root_step)
        if self._derivation.midpoint_step:
            yield from self._midpoint_routines(self._derivation.midpoint_step)

    def _step_routine(
        self, name: str, increments: Sequence[sp.Expr], translate: Translator
    ) -> Routine:
        # The increment is summed first, so that it is rounded into the state only once.
        ends = [
            self._graph.apply("+", translate(state), translate(increment))
            for state, increment in zip(self._states, increments, strict=True)
        ]
        return self.emitter.routine(name, "One step.", each("g.next", ends[: self._stepped]))

    def _midpoint_routines(self, step: MidpointStep) -> Iterator[Routine]:
        boundary, switches = self._derivation.boundary, self._derivation.switches
        inside = self._within(boundary.for_derivatives)
        nearness = Largest(2 * Largest(boundary.nearness, STEP * switches.singular_rate) - 1)
        yield self.emitter.routine(
            "nearness",
            "From 0 to 1 and beyond, as the step comes to where derivatives blow up.",
            [Store("g.nearness", inside(nearness))],
        )
        here = self._within(boundary.for_coefficients)
        ahead = {self._model.time: here(self._model.time + STEP / 2)}
        for state, place, drift, interval in zip(
            self._model.states,
            self._states,
            self._model.drift,
            boundary.for_coefficients,
            strict=True,
        ):
            ahead[state] = here(interval.clip(place + STEP * drift / 2))
        yield self.emitter.routine(
            "midpoint_coefficients",
            "b and σ half a step along the drift.",
            stores_of(step.coefficients, self._plain.binding(ahead)),
        )
        yield self.emitter.routine("measure_room", _ROOM_PURPOSE, stores_of(step.rooms, inside))
        for j, noise in enumerate(step.matched_noise):
            yield self.emitter.routine(
                f"match_noise_{j}",
                "Gives one state the noise that keeps it within its bounds.",
                stores_of(noise, self._plain),
            )
        yield self._step_routine("midpoint_step", step.increments, self._plain)

    def _logarithmic_routines(self, own: Logarithmic, translate: Translator) -> Iterator[Routine]:
        ranges = self._derivation.boundary.for_coefficients
        yield self.emitter.routine(
            "log_terms",
            "The terms again, with those of a logarithm where a state is stepped in it.",
            _term_stores(own.terms.stored, self._within(ranges)),
        )
        demand = Store("g.wanted", self._within(ranges)(own.demand))
        yield self.emitter.routine("log_step_rule", "1 / Δ*² for those.", [demand])
        ends = self._ends(own.ends, translate)
        yield self.emitter.routine("log_taylor2", "One step with those.", ends)

    def _root_routines(self, step: RootStep) -> Iterator[Routine]:
        translate = defining(step.definitions, self._plain)
        yield self.emitter.routine("measure_room", _ROOM_PURPOSE, stores_of(step.rooms, translate))
        yield self.emitter.routine(
            "root_step", "One step of order 2.", self._ends(step.ends, translate)
        )

    def _path_routines(self) -> Iterator[Routine]:
        starts = map(self._plain, self._model.initial)
        yield self.emitter.routine(
            "initial_state", "Where paths start.", each("g.x", starts), rare=True
        )
        reported = self._within(self._derivation.boundary.reported)
        columns = map(reported, [*self._model.observables.values(), *self._model.states])
        raw = [self._plain(self._states[i]) for i in crossing_states(self._derivation)]
        yield self.emitter.routine(
            "observe",
            "The observables, the states as reported, then those that cross bounds, unclipped.",
            each("g.value", [*columns, *raw]),
        )

    def _ends(self, ends: Sequence[sp.Expr], translate: Translator) -> list[Store]:
        return each("g.next", map(translate, ends[: self._stepped]))

    def _first_order(self) -> list[StoredTerm]:
        return [term for term in self._derivation.terms.stored if term.first_order]


def _term_stores(terms: Iterable[StoredTerm], translate: Translator) -> list[Store]:
    return [Store(f"g.{term.slot.name}", translate(term.value), term.label) for term in terms]
