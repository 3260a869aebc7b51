"""Looks for hazards in each block's own formulas, so that a call can do without those of others."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from sdegen.model.record import Model
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.walk import as_written, distinct_nodes, is_singular
from sdegen.symbolic.blocks.owners import Ownership
from sdegen.symbolic.blocks.partition import Owners, Partition
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.hazards.forcing import Forcing, find_forcing
from sdegen.symbolic.hazards.landscape import landscape_rate
from sdegen.symbolic.hazards.switches import Switches, find_switches
from sdegen.symbolic.hazards.tables import Argument, moving_arguments, timed_arguments


class _Excerpt(Model):
    """The model, but for the formulas that a search for hazards goes through."""

    @classmethod
    def of(cls, known: Mapping[str, Any], formulas: Sequence[sp.Expr], **fields: Any) -> Model:
        excerpt = object.__new__(cls)
        vars(excerpt).update(known, _formulas=[*formulas], **fields)
        return excerpt

    @property
    def coefficients(self) -> list[sp.Expr]:
        return list(vars(self)["_formulas"])


class BlockHazards:
    """Each mapping is by block. A hazard that the whole model lacks is not looked for again."""

    def __init__(self, derivation: Derivation, blocks: Partition, ownership: Ownership) -> None:
        self._whole, self._blocks, self._ownership = derivation, blocks, ownership
        self._model, self._operators = derivation.ito.model, derivation.operators

    @cached_property
    def singular(self) -> Owners:
        """The blocks in which the order 2 terms may fail though the coefficients do not."""
        if not self._whole.singular:
            return frozenset()
        moving = self._model.time_and_states
        rough = (
            block
            for block, own in self._computed.items()
            if any(
                is_singular(node) and moving & symbols_in(node.args[0])
                for node in distinct_nodes(own.coefficients)
            )
        )
        bounds = (self._blocks.of_bound(b.state, b.sources) for b in self._whole.ito.bounds)
        return frozenset(rough).union(*bounds)

    @cached_property
    def tabulated(self) -> Owners:
        """Those whose coefficients have the kinks of a table."""
        excerpts = self._computed.items() if self._whole.tabulated_in_state else ()
        time, operators = self._model.time, self._operators
        return frozenset(
            block for block, own in excerpts if moving_arguments(own.coefficients, time, operators)
        )

    @cached_property
    def poles(self) -> Owners:
        """Those with a pole at the default parameters."""
        return self._blocks.owners(i for pole in self._whole.poles for i, _, _ in pole.terms)

    @cached_property
    def clocks(self) -> Mapping[int, tuple[Argument, ...]]:
        """As in `Derivation`."""
        return {
            block: timed_arguments(
                [*own.coefficients, *self._watched[block], *self._timed[block]], self._model
            )
            for block, own in (self._computed.items() if self._whole.clocks else ())
        }

    @cached_property
    def switches(self) -> Mapping[int, Switches]:
        """As in `Derivation`."""
        whole, path = self._whole.switches, self._whole.path
        located = path.located if path else None
        return {
            block: find_switches(
                own, self._operators, [*self._timed[block], *self._phases(block)], located
            )
            for block, own in (self._computed.items() if whole.in_state or whole.in_time else ())
        }

    @cached_property
    def forcing(self) -> Mapping[int, Forcing]:
        """As in `Derivation`."""
        known = _known(self._whole.ito.written)
        return {
            block: find_forcing(
                _Excerpt.of(
                    known,
                    [
                        *own.coefficients,
                        *self._watched[block],
                        *self._phases(block),
                        *self._rates[block],
                    ],
                )
            )
            for block, own in (self._written.items() if self._whole.forcing.terms else ())
        }

    @cached_property
    def landscape_rates(self) -> Mapping[int, sp.Expr]:
        """Of the coefficients."""
        written = self._whole.ito.written
        return {
            block: landscape_rate(own.coefficients, written, self._operators)
            for block, own in self._written.items()
        }

    @cached_property
    def watched_landscape_rates(self) -> Mapping[int, sp.Expr]:
        """Of the monitored functions."""
        return {
            block: landscape_rate(functions, self._model, self._operators)
            for block, functions in self._watched.items()
        }

    def _phases(self, block: int) -> list[sp.Expr]:
        return [clock.value for clock in self.clocks.get(block, ())]

    @cached_property
    def _watched(self) -> Mapping[int, list[sp.Expr]]:
        found, path = defaultdict(list), self._whole.path
        for monitor, owners in zip(
            path.monitors if path else (), self._ownership.monitors, strict=True
        ):
            for block in sorted(owners):
                found[block].append(as_written(monitor.function))
        return found

    @cached_property
    def _rates(self) -> Mapping[int, list[sp.Expr]]:
        """Of exact jumps. Others are the drifts of their waits."""
        found, hidden = defaultdict(list), self._whole.ito.hidden
        jumps = zip(hidden.rates, self._ownership.events[hidden.first_jump :], strict=True)
        for rate, owners in jumps if hidden.exact else ():
            for block in sorted(owners):
                found[block].append(rate)
        return found

    @cached_property
    def _timed(self) -> Mapping[int, list[sp.Basic]]:
        found = defaultdict(list)
        for test in self._whole.path.timed if self._whole.path else ():
            for block in sorted(self._ownership.of_timed(test)):
                found[block].append(test)
        return found

    @cached_property
    def _computed(self) -> Mapping[int, Model]:
        return dict(self._excerpts(self._model))

    @cached_property
    def _written(self) -> Mapping[int, Model]:
        return dict(self._excerpts(self._whole.ito.written))

    def _excerpts(self, model: Model) -> Iterator[tuple[int, Model]]:
        noises: dict[int, dict[tuple[int, int], sp.Expr]] = defaultdict(dict)
        for (i, k), entry in model.diffusion.items():
            noises[self._blocks.of_state[i]][i, k] = entry
        known = _known(model)
        for block, states in self._blocks.states.items():
            formulas = [*(model.drift[i] for i in states), *noises[block].values()]
            yield block, _Excerpt.of(known, formulas, diffusion=noises[block])


def _known(model: Model) -> dict[str, Any]:
    """With its cached properties, which are those of the whole in every excerpt."""
    names = [field.name for field in dataclasses.fields(model)]
    names += ["state_indices", "time_and_states", "moving_states"]
    return {name: getattr(model, name) for name in names}
