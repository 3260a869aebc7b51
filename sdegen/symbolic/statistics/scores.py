"""Likelihood ratios, for sensitivities to the rates of a model that is simulated exactly.

Its paths do not move with a rate, but their probability does. The derivative of a mean is then the
covariance of the value with a weight of the path (Glasserman, 2004, section 7.3).
"""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Sequence, Set

import sympy as sp

from sdegen.errors import ModelError
from sdegen.model.quantities import Quantity
from sdegen.model.record import Model
from sdegen.model.sharing import found_in
from sdegen.model.statistics import Statistic
from sdegen.symbolic.algebra.calculus import derivative, symbols_in
from sdegen.symbolic.algebra.nodes import Select, above
from sdegen.symbolic.algebra.rewrite import to_core
from sdegen.symbolic.path.hiding import with_hidden_states
from sdegen.symbolic.path.known_times import varies_smoothly
from sdegen.symbolic.statistics.smoothness import smoothness


class Scores:
    """Adds the scores: sums over the jumps, kept in hidden states, less integrals over time."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._rates = [to_core(jump.rate) for jump in model.jumps]
        self._sizes: dict[sp.Symbol, dict[int, sp.Expr]] = {}  # by score, then by process
        self._compensators: set[Quantity] = set()
        self._names = {symbol.name for symbol in (*model.states, *model.parameters)}
        self._readers = defaultdict[sp.Symbol, list[int]](list)  # the processes, by symbol
        for j, rate in enumerate(self._rates):
            for name in symbols_in(rate):
                self._readers[name].append(j)
        statistics = {
            statistic
            for value in model.observables.values()
            for statistic in found_in(value, Statistic)
        }
        wanted = [
            statistic.operands for statistic in statistics if statistic.function == "sensitivity"
        ]
        self._usable = bool(model.jumps and wanted) and self._is_exact(statistics)
        _check_move_no_count(model, {by for operands in wanted for by in operands[1:]})
        self._usable = self._usable and all(
            self._acts_on_rates_alone(operands[0], operands[1:]) for operands in wanted
        )

    def weight(self, by: Sequence[sp.Symbol]) -> sp.Expr | None:
        """The path's weight for this derivative. None unless all sensitivities can use weights."""
        if not self._usable:
            return None
        if len(by) == 1:
            return self._score(*by)
        return self._score(by[0]) * self._score(by[1]) + self._score(*sorted(by, key=str))

    def model(self) -> Model:
        """The model with the scores as its last states."""
        model, zeros = self._model, (sp.S.Zero,) * len(self._sizes)
        sizes = [dict(jump.sizes) for jump in model.jumps]
        for i, by_process in enumerate(self._sizes.values(), len(model.states)):
            for j in (j for j, size in by_process.items() if size != 0):
                sizes[j][i] = by_process[j]
        jumps = (jump._replace(sizes=new) for jump, new in zip(model.jumps, sizes, strict=True))
        return dataclasses.replace(
            model,
            states=(*model.states, *self._sizes),
            drift=model.drift + zeros,
            initial=model.initial + zeros,
            jumps=tuple(jumps),
            scores=len(zeros),
            compensators=frozenset(self._compensators),
        )

    def _score(self, *by: sp.Symbol) -> sp.Expr:
        """This derivative of the logarithm of the path's probability."""
        name = f"score of {', '.join(map(str, by))}"
        while name in self._names:
            name += "'"
        state, sizes, losses = sp.Symbol(name, real=True), {}, []
        for j in self._readers[by[0]]:
            rate = self._rates[j]
            size, loss = derivative(rate, by[0]) / rate, derivative(rate, by[0])
            # Where a rate of 0 would rise, the paths that matter have no probability to weigh.
            never_sampled = sp.And(above(0, rate, strictly=False), sp.Ne(loss, 0, evaluate=False))
            losses.append(Select(never_sampled, sp.oo, 0) if loss != 0 else sp.S.Zero)
            for second in by[1:]:
                size, loss = derivative(size, second), derivative(loss, second)
            sizes[j] = size
            losses.append(loss)
        self._sizes[state] = sizes
        self._compensators.add(compensator := Quantity("time_integral", sp.Add(*losses)))
        return state - compensator

    def _is_exact(self, statistics: set[Statistic]) -> bool:
        values = [*self._model.observables.values()]
        values += [operand for statistic in statistics for operand in statistic.operands]
        found = {
            symbol
            for value in values
            for symbol in value.free_symbols
            if isinstance(symbol, Quantity)
        }
        observables = {quantity.name: quantity for quantity in found}
        _, hidden = with_hidden_states(dataclasses.replace(self._model, observables=observables))
        return hidden.exact

    def _acts_on_rates_alone(self, value: sp.Expr, by: Sequence[sp.Symbol]) -> bool:
        rates = [self._rates[j] for name in by for j in self._readers[name]]
        return (
            all(name in self._model.parameters for name in by)
            # The integral of such a rate is sampled, and the square of that would be biased.
            and not (by[1:] and any(varies_smoothly(rate, self._model.time) for rate in rates))
            and self._outside_rates.isdisjoint(by)
            and value.free_symbols.isdisjoint(by)
            and smoothness(rates, frozenset(by)) >= len(by)
        )

    @functools.cached_property
    def _outside_rates(self) -> set[sp.Symbol]:
        model = self._model
        others = [*model.initial, *(size for jump in model.jumps for size in jump.sizes.values())]
        others += [end for ends in (*model.walls.values(), *model.bounds.values()) for end in ends]
        for event in model.events:
            others += [event.condition, event.period, *event.times, *event.assignments.values()]
        return set().union(*(other.free_symbols for other in others if other is not None))


def _check_move_no_count(model: Model, variables: Set[sp.Symbol]) -> None:
    sizes = defaultdict(list)
    for jump in model.jumps:
        for i, size in jump.sizes.items():
            sizes[i].append(size)
    in_rates = set().union(*(symbols_in(jump.rate) for jump in model.jumps))
    for i in sorted(sizes):
        state = model.states[i]
        whole = all(size.is_Number and float(size).is_integer() for size in sizes[i])
        moving = variables & {state, *symbols_in(model.initial[i])}
        if whole and moving and state in in_rates and state not in model.moving_states:
            raise ModelError(
                f"There is no sensitivity to {min(moving, key=str).name!r}: it moves the start of "
                f"{state.name!r}, which is a count, and so has no values in between. Take the "
                "difference of two runs from neighbouring counts, with reuse=."
            )
