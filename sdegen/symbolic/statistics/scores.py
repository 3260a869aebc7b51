"""Likelihood ratios, for sensitivities to the rates of a model that is simulated exactly.

Its paths do not move with a rate, but their probability does. The derivative of a mean is then the
covariance of the value with a weight of the path (Glasserman, 2004, section 7.3).
"""

import dataclasses
from collections.abc import Sequence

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
from sdegen.symbolic.statistics.smoothness import smoothness


class Scores:
    """Adds the scores: sums over the jumps, kept in hidden states, less integrals over time."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._rates = [to_core(jump.rate) for jump in model.jumps]
        self._sizes: dict[sp.Symbol, list[sp.Expr]] = {}  # by score, then by process
        statistics = {
            statistic
            for value in model.observables.values()
            for statistic in found_in(value, Statistic)
        }
        wanted = [
            statistic.operands for statistic in statistics if statistic.function == "sensitivity"
        ]
        self._usable = bool(model.jumps and wanted) and self._is_exact(statistics)
        for variable in sorted({by for operands in wanted for by in operands[1:]}, key=str):
            _check_is_no_count(model, variable)
        self._usable &= all(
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
        jumps = []
        for j, jump in enumerate(model.jumps):
            sizes = enumerate(
                (by_process[j] for by_process in self._sizes.values()), len(model.states)
            )
            jumps.append(jump._replace(sizes={**jump.sizes, **{i: s for i, s in sizes if s != 0}}))
        return dataclasses.replace(
            model,
            states=(*model.states, *self._sizes),
            drift=model.drift + zeros,
            initial=model.initial + zeros,
            jumps=tuple(jumps),
            scores=len(zeros),
        )

    def _score(self, *by: sp.Symbol) -> sp.Expr:
        """This derivative of the logarithm of the path's probability."""
        name = f"score of {', '.join(map(str, by))}"
        while name in {symbol.name for symbol in (*self._model.states, *self._model.parameters)}:
            name += "'"
        state, sizes, losses = sp.Symbol(name, real=True), [], []
        for rate in self._rates:
            size, loss = derivative(rate, by[0]) / rate, derivative(rate, by[0])
            # Where a rate of 0 would rise, the paths that matter have no probability to weigh.
            never_sampled = sp.And(above(0, rate, strictly=False), sp.Ne(loss, 0, evaluate=False))
            losses.append(Select(never_sampled, sp.oo, 0) if loss != 0 else sp.S.Zero)
            for second in by[1:]:
                size, loss = derivative(size, second), derivative(loss, second)
            sizes.append(size)
            losses.append(loss)
        self._sizes[state] = sizes
        return state - Quantity("time_integral", sp.Add(*losses))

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
        model = self._model
        others = [value, *model.initial, *(s for jump in model.jumps for s in jump.sizes.values())]
        others += [end for ends in (*model.walls.values(), *model.bounds.values()) for end in ends]
        for event in model.events:
            others += [event.condition, event.period, *event.times, *event.assignments.values()]
        return (
            model.parameters.keys() >= set(by)
            and all(other is None or other.free_symbols.isdisjoint(by) for other in others)
            and smoothness(self._rates, frozenset(by)) >= len(by)
        )


def _check_is_no_count(model: Model, variable: sp.Symbol) -> None:
    noisy = {i for i, _ in model.diffusion}
    for i, state in enumerate(model.states):
        sizes = [jump.sizes[i] for jump in model.jumps if i in jump.sizes]
        whole = all(size.is_Number and float(size).is_integer() for size in sizes)
        counts = sizes and whole and model.drift[i] == 0 and i not in noisy
        affects_a_rate = any(state in symbols_in(jump.rate) for jump in model.jumps)
        if counts and affects_a_rate and variable in {state, *symbols_in(model.initial[i])}:
            raise ModelError(
                f"There is no sensitivity to {variable.name!r}: it moves the start of "
                f"{state.name!r}, which is a count, and so has no values in between. Take the "
                "difference of two runs from neighbouring counts, with reuse=."
            )
