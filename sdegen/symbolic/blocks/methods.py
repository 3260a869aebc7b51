"""Derives the better steps that some blocks allow, where the whole model does not."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from typing import NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from sdegen.common.blocks import ALWAYS
from sdegen.model.record import Model
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.walk import distinct_nodes, reached
from sdegen.symbolic.blocks.hazards import BlockHazards
from sdegen.symbolic.blocks.owners import Ownership
from sdegen.symbolic.blocks.partition import EVERYONE, Owners, Partition
from sdegen.symbolic.derive import Derivation, differentiable_steps
from sdegen.symbolic.feedforward import feedback_rates
from sdegen.symbolic.normalising.bounds import Bound
from sdegen.symbolic.operators.operators import Operators
from sdegen.symbolic.path.exact import is_exact, is_seen_at_instants
from sdegen.symbolic.path.hidden import Extreme
from sdegen.symbolic.statistics.plan import Row
from sdegen.symbolic.statistics.tangents import Tangents, derive_tangents
from sdegen.symbolic.steps.logarithms import Logarithmic, derive_logarithmic, in_logarithms
from sdegen.symbolic.steps.root_step import (
    DeferredStep,
    RootStep,
    derive_deferred_step,
    derive_root_step,
    root_structure,
)


class Method(NamedTuple):
    """The order 2 step in one form. With neither of the two it is plain."""

    within: Owners
    logarithmic: Logarithmic | None
    root_step: RootStep | None
    feedback: Mapping[int, list[sp.Expr]]  # by block that is feedforward in this form


class Methods:
    """The kernel has each kind of step once, for as many observables as can share it."""

    def __init__(
        self, whole: Derivation, blocks: Partition, ownership: Ownership, hazards: BlockHazards
    ) -> None:
        self._whole, self._blocks, self._ownership, self._hazards = (
            whole,
            blocks,
            ownership,
            hazards,
        )
        self._all, self._large = frozenset(blocks.states), whole.operators.large
        self._within = cache(self._reduced)
        self._structure = cache(lambda blocks: root_structure(*self._within(blocks)))
        self._log_blocks, self.logarithmic = self._find_logarithmic()
        self._root_blocks, self.root_step = self._find_root_step()

    @cached_property
    def listed(self) -> list[Method]:
        """The best first. The last serves where no other has a state of its own."""
        forms: list[tuple[Owners, Logarithmic | None, RootStep | None]] = []
        forms += [(self._log_blocks, self.logarithmic, None)] * bool(self.logarithmic)
        forms += [(self._root_blocks, None, self.root_step)] * bool(self.root_step)
        forms += [(self._all, None, None)] * self._needs_plain_step
        return [Method(*form, dict(self._feedback(*form))) for form in forms]

    @cached_property
    def eventful(self) -> Owners:
        """The blocks that need jumps, events, walls or quantities other than integrals."""
        ito, ownership = self._whole.ito, self._ownership
        records = (
            ownership.of_state(r.state) for r in (*ito.hidden.watchers, *ito.hidden.readings)
        )
        return self._blocks.owners(ito.model.walls).union(
            *ownership.events, *ownership.monitors, *records
        )

    @cached_property
    def deferring(self) -> tuple[Owners, DeferredStep | None]:
        """The step that defers noise, with the blocks that it can take."""
        whole = self._whole
        if whole.deferred or not (self.root_step and whole.lands_on_fixed_times):
            return self._all, whole.deferred
        feedforward = next(method.feedback.keys() for method in self.listed if method.root_step)

        def allows(blocks: Owners) -> bool:
            structure = blocks <= feedforward and self._structure(blocks)
            return bool(structure and structure.deferred_noise)

        if not (found := self._widest(allows)):
            return found, None
        structure = self._structure(found)
        return found, structure and derive_deferred_step(
            self._within(found)[0], structure, whole.boundary
        )

    @cached_property
    def tangents(self) -> tuple[Tangents | None, dict[str, Owners]]:
        """With the blocks that rule them out, by routine."""
        whole, blocks, singular = self._whole, self._blocks, self._hazards.singular
        guards = self._ownership.monitors[: len(whole.path.margins) if whole.path else 0]
        cut = self._hazards.poles.union(
            blocks.owners(whole.ito.model.walls), *self._ownership.events, *guards
        )
        rows = enumerate(
            whole.ito.statistics.rows.values() if whole.ito.statistics.variables else ()
        )
        closures = [blocks.closure(number) for number, row in rows if _is_sensitivity(row)]
        closures = [closure for closure in closures if cut.isdisjoint(closure)]
        plain = self._needs_plain_step and any(map(singular.isdisjoint, closures))
        steps = differentiable_steps(whole, self.root_step, self.logarithmic, plain)
        tangents, wanted = whole.tangents, frozenset().union(*closures)
        if closures and (
            steps.keys() != tangents.steps.keys() if tangents else wanted != self._all
        ):
            ito = dataclasses.replace(whole.ito, model=self._within(wanted)[0])
            tangents = derive_tangents(ito, steps)
        names = tangents.steps if tangents else ()
        return tangents, {
            name: cut | singular if name in whole.increments else cut for name in names
        }

    @cached_property
    def stepwise(self) -> Owners:
        """The blocks with which jumps have no exact simulation."""
        ito, blocks = self._whole.ito, self._blocks
        model, hidden = ito.model, ito.hidden
        if hidden.exact or not model.jumps:
            return frozenset() if hidden.exact else self._all
        integrals = range(hidden.visible, hidden.stepped)
        moving = model.moving_states
        found = {blocks.of_state[i] for i in range(hidden.visible) if model.states[i] in moving}
        waits = integrals[len(integrals) - len(hidden.rates) :]
        watched = [(blocks.owners([i]), model.drift[i]) for i in integrals if i not in waits]
        watched += [(self._ownership.of_state(w.state), w.watched) for w in hidden.watchers]
        watched += [
            (owners, event.condition)
            for owners, event in zip(
                self._ownership.events, hidden.events[: hidden.first_jump], strict=False
            )
            if event.condition is not None
        ]
        for record in hidden.watchers:
            if isinstance(record, Extreme) and not is_seen_at_instants(record.value, model):
                found |= self._ownership.of_state(record.state)
        still = dataclasses.replace(model, drift=(sp.S.Zero,) * len(model.states), diffusion={})
        names = {model.states[i] for i in integrals}
        rates = zip(waits, hidden.rates, strict=True)
        return frozenset(found).union(
            *(owners for owners, formula in watched if not is_exact(still, names, [formula])),
            *(blocks.owners([i]) for i, rate in rates if not is_exact(still, names, (), [rate])),
        )

    @cached_property
    def resting(self) -> tuple[Owners, list[sp.Basic]]:
        """Some blocks, and the outcomes of switches under which none of them moves again."""
        if not self._whole.switches.in_state:
            return frozenset(), []

        def outcomes(blocks: Owners) -> list[sp.Basic]:
            return [*_freezing(self._within(blocks)[0])] if self.eventful.isdisjoint(blocks) else []

        found = self._widest(lambda blocks: bool(outcomes(blocks)))
        return found, outcomes(found) if found else []

    @cached_property
    def has_exact_blocks(self) -> bool:
        """Whether some observable rests on jumps alone, in a model that takes steps."""
        hidden, rows = self._whole.ito.hidden, self._whole.ito.statistics.rows.values()
        jumping = frozenset().union(*self._ownership.events[hidden.first_jump :])
        if hidden.exact or not jumping:
            return False
        stepping = reached(self.stepwise, self._blocks.readers)
        moved = reached(jumping, self._blocks.readers)
        return any(
            stepping.isdisjoint(reads | EVERYONE) and not moved.isdisjoint(reads | EVERYONE)
            for reads, row in zip(self._blocks.reads, rows, strict=True)
            if not _is_sensitivity(row)
        )

    @cached_property
    def _needs_plain_step(self) -> bool:
        """Beside a square-root step, for an observable with neither a driver nor a logarithm."""
        if not (step := self._whole.root_step):
            return True
        special = [*step.drivers, *(self.logarithmic.states if self.logarithmic else ())]
        served = reached(self._blocks.owners(special), self._blocks.readers)
        moving = self._blocks.owners(filter(self._whole.operators.moves, step.followers))
        moved = reached(moving, self._blocks.readers)
        return not self._large and any(
            served.isdisjoint(reads | EVERYONE) and not moved.isdisjoint(reads | EVERYONE)
            for reads in self._blocks.reads
        )

    def _find_logarithmic(self) -> tuple[Owners, Logarithmic | None]:
        whole = self._whole
        if whole.logarithmic:
            return self._all, whole.logarithmic

        def allows(blocks: Owners) -> bool:
            return drivers.isdisjoint(blocks) and bool(in_logarithms(*self._within(blocks)))

        drivers = self._blocks.owners(whole.root_step.drivers if whole.root_step else ())
        if not (found := self._widest(allows)):
            return found, None
        model, bounds, operators = self._within(found)
        return found, derive_logarithmic(model, bounds, whole.boundary, operators)

    def _find_root_step(self) -> tuple[Owners, RootStep | None]:
        whole = self._whole
        if whole.root_step or not whole.ito.reaching:
            return self._all, whole.root_step
        switching = {block for block, own in self._hazards.switches.items() if own.in_state}

        def allows(blocks: Owners) -> bool:
            return switching.isdisjoint(blocks) and bool(self._structure(blocks))

        if not (found := self._widest(allows)):
            return found, None
        model, bounds, operators = self._within(found)
        return found, derive_root_step(model, bounds, whole.boundary, operators)

    def _widest(self, allows: Callable[[Owners], bool]) -> Owners:
        """Each try goes through the whole model, which a large one cannot afford."""
        return frozenset() if self._large else self._blocks.widest(allows)

    def _reduced(self, blocks: Owners) -> tuple[Model, list[Bound], Operators]:
        """The model in which no other state moves."""
        ito = self._whole.ito
        kept = [block in blocks for block in self._blocks.of_state]
        model = dataclasses.replace(
            ito.model,
            drift=tuple(b if kept[i] else sp.S.Zero for i, b in enumerate(ito.model.drift)),
            diffusion={(i, k): entry for (i, k), entry in ito.model.diffusion.items() if kept[i]},
        )
        bounds = [b for b in ito.bounds if blocks & self._blocks.of_bound(b.state, b.sources)]
        return model, bounds, Operators(model)

    def _feedback(
        self, within: Owners, logarithmic: Logarithmic | None, root_step: RootStep | None
    ) -> Iterator[tuple[int, list[sp.Expr]]]:
        whole, hazards = self._whole, self._hazards
        for block in sorted(within - self._hazardous):
            states, singular = self._blocks.states[block], block in hazards.singular
            rates = feedback_rates(
                whole.ito.model, whole.operators, root_step, logarithmic, singular, states
            )
            if rates is not None:
                yield block, rates
            elif block == ALWAYS:
                return

    @cached_property
    def _hazardous(self) -> Owners:
        hazards = self._hazards
        return self.eventful.union(
            hazards.poles,
            (block for block, forcing in hazards.forcing.items() if forcing.may_be_infinite),
            (block for block, switches in hazards.switches.items() if switches.unlocated),
        )


def _freezing(model: Model) -> Iterator[sp.Basic]:
    coefficients = [entry for entry in model.coefficients if entry != 0]
    for test in distinct_nodes(coefficients[:1]):
        if isinstance(test, Relational) and model.time not in symbols_in(test):
            for truth, outcome in (sp.true, test), (sp.false, test.negated):
                if all(entry.xreplace({test: truth}) == 0 for entry in coefficients):
                    yield outcome


def _is_sensitivity(row: Row) -> bool:
    return any(statistic.function == "sensitivity" for statistic in row.statistics)
