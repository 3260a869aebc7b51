"""Stage 5: lays out the routines that the stepper calls."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import sympy as sp

from sdegen.lowering.describe import describe, exported_constants
from sdegen.lowering.emit import Emitter, Store
from sdegen.lowering.graph import Graph, Value
from sdegen.lowering.program import Program, Routine
from sdegen.lowering.translate import Translator
from sdegen.model.notation import equations, text_of
from sdegen.model.symbols import slot
from sdegen.symbolic.boundary import Interval
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.nodes import Largest
from sdegen.symbolic.schemes import HALF_STEP, STEP
from sdegen.symbolic.terms import StateTerms, StoredTerm

_POINTERS = {"group": "g", "noise": "w", "constants": "c"}  # as the routines name their arguments


def lower(derivation: Derivation) -> Program:
    """The straight-line program of one model."""
    model, switches = derivation.ito.model, derivation.switches
    lowering = _Lowering(derivation)
    routines = (*lowering.routines(),)
    emitter = lowering.emitter
    fields = [term.field for term in derivation.terms.stored]
    description = describe(derivation)
    pairs = {pair for own in derivation.terms.by_state for pair in own.lk_sigma}
    observables = [f"{name} = {text_of(value)}" for name, value in model.observables.items()]
    return Program(
        description=description,
        equations=(*equations(model), *observables),
        routines=routines,
        sizes={
            "states": len(model.states),
            "noises": len(model.noises),
            "observables": len(model.observables),
            "parameters": len(model.parameters),
            "draws": model.draws,
            "leg_choices": len(derivation.boundary.matched_noise),
            "exported": sum(description.exported_sizes),
            "hoisted": len(emitter.hoisted),
            "scratch": emitter.scratch,
        },
        term_sizes={field: fields.count(field) for field in StateTerms._fields},
        signed_noises=tuple(sorted({k for pair in pairs if pair[0] != pair[1] for k in pair})),
        functions=dict(emitter.calls),
        operations=sum(emitter.operations[name] for name in ("terms", "step_rule", "taylor2")),
        bounded=bool(derivation.ito.bounds),
        singular=derivation.singular,
        shortens_steps=switches.shortening != 0,
        switches_in_time=switches.in_time,
    )


class _Lowering:
    """Lowers the routines of one derivation into one graph."""

    def __init__(self, derivation: Derivation) -> None:
        self._derivation, self._model = derivation, derivation.ito.model
        self._graph, self.emitter = Graph(), Emitter()
        self._named = {
            name: self._graph.load(f"c.parameter[{j}]", varies=False)
            for j, name in enumerate(self._model.parameters)
        }
        self._named[self._model.time] = self._graph.load("g.time", varies=True)
        self._plain = Translator(self._graph, self._resolve)
        for name, value in derivation.ito.definitions.items():
            self._named[name] = self._plain(value)
        self._states = [slot("x", i) for i in range(len(self._model.states))]

    def routines(self) -> Iterator[Routine]:
        """Every routine. The one that computes the constants comes last."""
        yield from self._term_routines()
        yield from self._step_size_routines()
        yield from self._scheme_routines()
        if self._derivation.singular:
            yield from self._boundary_routines()
        yield from self._path_routines()
        constants = map(self._plain, chain(*exported_constants(self._derivation)))
        yield self.emitter.hoisting_routine(
            "constants", "All that depends on the parameters alone.", _each("c.exported", constants)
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
            yield self.emitter.routine(name, purpose, [Store("g.wanted", value)])
        shortening = self._derivation.switches.shortening
        if shortening != 0:
            shortened = in_max_norm(slot("wanted") / Largest(1, shortening))
            yield self.emitter.routine(
                "shorten_near_switches", "Δ* cannot see a switch.", [Store("g.wanted", shortened)]
            )

    def _scheme_routines(self) -> Iterator[Routine]:
        translate = self._plain.binding({HALF_STEP: self._plain(STEP / 2)})
        for name, increments in self._derivation.increments.items():
            # The increment is summed first, so that it is rounded into the state only once.
            ends = [
                self._graph.apply("+", translate(state), translate(increment))
                for state, increment in zip(self._states, increments, strict=True)
            ]
            yield self.emitter.routine(name, f"One {name} step.", _each("g.next", ends))

    def _boundary_routines(self) -> Iterator[Routine]:
        boundary, switches = self._derivation.boundary, self._derivation.switches
        nearness = boundary.nearness
        if switches.singular_rate != 0:
            nearness = Largest(nearness, STEP * switches.singular_rate - 1)
        yield self.emitter.routine(
            "nearness",
            "Positive where the step may reach a point at which derivatives blow up.",
            [Store("g.nearness", self._within(boundary.for_derivatives)(nearness))],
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
            _term_stores(self._first_order(), self._plain.binding(ahead)),
        )
        for j, noise in enumerate(boundary.matched_noise):
            yield self.emitter.routine(
                f"match_noise_{j}",
                "Skews the noise so that one state stays within its bounds.",
                [Store(f"w.{name}", self._plain(value)) for name, value in noise.items()],
            )

    def _path_routines(self) -> Iterator[Routine]:
        starts = map(self._plain, self._model.initial)
        yield self.emitter.routine("initial_state", "Where paths start.", _each("g.x", starts))
        reported = self._within(self._derivation.boundary.reported)
        columns = map(reported, [*self._model.observables.values(), *self._model.states])
        yield self.emitter.routine(
            "observe", "The observables, then the states as reported.", _each("g.value", columns)
        )

    def _first_order(self) -> list[StoredTerm]:
        return [term for term in self._derivation.terms.stored if term.first_order]

    def _within(self, ranges: Sequence[Interval], *, any_norm: bool = False) -> Translator:
        """A translator that sees the state clipped to `ranges`."""
        clipped = [self._plain(r.clip(x)) for r, x in zip(ranges, self._states, strict=True)]
        values = dict(zip(self._model.states, clipped, strict=True))
        return self._plain.binding(values, any_norm=any_norm)

    def _resolve(self, symbol: sp.Symbol) -> Value:
        if symbol in self._named:
            return self._named[symbol]
        place = f"{_POINTERS[symbol.home]}.{symbol.name}"
        return self._graph.load(place, varies=symbol.home != "constants")


def _each(array: str, values: Iterable[Value]) -> list[Store]:
    return [Store(f"{array}[{i}]", value) for i, value in enumerate(values)]


def _term_stores(terms: Iterable[StoredTerm], translate: Translator) -> list[Store]:
    return [Store(f"g.{term.slot.name}", translate(term.value), term.label) for term in terms]
