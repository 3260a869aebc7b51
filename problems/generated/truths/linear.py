"""True values of a linear draft, from the equations of its mean and covariance."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence

import numpy as np
from sympy import Basic, Tuple, ordered

from problems.generated.draft import Draft, at
from problems.generated.notation import dt, real, time_integral, value_at
from problems.generated.truths.formulas import Formulas, agenda, assigned
from problems.methods.grids import Span
from problems.methods.laws import Law, Moments
from problems.methods.linear import LinearSystem

_NODES = 16  # of a random variable


class Linear:
    """For quantities that are affine in the states, in integrals and in earlier values.

    Drifts, noises and assignments must be affine in the states. Of a jump, either the size or the
    rate may be, and the size must not depend on `t`. If the model is `gaussian`, whole laws result.
    """

    def __init__(self, draft: Draft, clock: Span, gaussian: bool) -> None:
        self._draft, self._clock, self._gaussian = draft.decorrelated(), clock, gaussian
        self._compiled = functools.cache(lambda asked: _System(self._draft, asked))

    def __call__(
        self, quantities: Sequence[Basic], parameters: Mapping, resolution: int
    ) -> list[list[Moments]]:
        found = self._compiled(Tuple(*quantities)).moments(self._clock, parameters, resolution)
        if self._gaussian:
            return [[Law.normal(moments, resolution) for moments in row] for row in found]
        return found


class _System:
    def __init__(self, draft: Draft, quantities: Tuple) -> None:
        draft, quantities = _with_memory(draft, quantities)
        self._draft, self._quantities = draft, Formulas(draft, quantities)
        self._drift = Formulas(draft, draft.coefficients(dt))
        self._noises = [Formulas(draft, draft.coefficients(dW)) for dW in draft.noises]
        self._rates = Formulas(draft, [jump.args[1] for jump in draft.jumps])
        self._sizes = [Formulas(draft, draft.coefficients(jump)) for jump in draft.jumps]
        self._start = assigned(draft, draft.initial)
        self._events = [assigned(draft, event.assignments) for event in draft.events]

    def moments(self, clock: Span, parameters: Mapping, resolution: int) -> list[list[Moments]]:
        system, instants = LinearSystem(len(self._draft.equations)), agenda(self._draft)
        pins = clock.pins + [time for time, _ in instants]
        nodes = dataclasses.replace(clock, pins=pins).nodes(resolution)
        coefficients = functools.partial(self._coefficients, parameters, _NODES * resolution)

        def assign(images: Formulas, time: float) -> None:
            weights, values = images.outcomes(time, system.points, parameters, _NODES * resolution)
            system.assign(weights, values.swapaxes(0, 1))

        assign(self._start, 0)
        now, found = 0.0, {}
        for time, due in instants:
            if time > now:
                system.flow(coefficients, nodes[(now <= nodes) & (nodes <= time)])
            for place in due:
                assign(self._events[place], time)
            values = self._quantities(time, system.points, parameters)
            now, found[time] = time, [Moments(*system.mean_and_variance(own)) for own in values]
        return [
            list(row) for row in zip(*(found[float(own)] for own in self._draft.times), strict=True)
        ]

    def _coefficients(
        self, parameters: Mapping, nodes: int, times: np.ndarray, points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        where = times[:, None], points, parameters
        drift = self._drift(*where).swapaxes(0, 1)
        covariance = np.zeros((len(times), len(points), *points.shape))
        for noise in self._noises:
            covariance += np.einsum("itp,jtp->tijp", *[noise(*where)] * 2)
        for rate, size in zip(self._rates(*where), self._sizes, strict=True):
            weights, sizes = size.outcomes(0, points, parameters, nodes)
            drift = drift + rate[:, None] * np.einsum("o,iop->ip", weights, sizes)
            covariance += rate[:, None, None] * np.einsum("o,iop,jop->ijp", weights, sizes, sizes)
        return drift, covariance


def _with_memory(draft: Draft, quantities: Tuple) -> tuple[Draft, Tuple]:
    """With a state for each integral, and for each value at a time up to the first output."""
    draft = draft.but(equations={**draft.equations}, initial={**draft.initial})
    for place, quantity in enumerate(ordered(quantities.atoms(time_integral, value_at))):
        state, integrated = real(f"memory{place}"), quantity.func == time_integral
        draft.equations[state] = quantity.args[0] * dt if integrated else 0
        draft.initial[state] = 0
        if not integrated:
            draft.events = [*draft.events, at(quantity.args[1:], {state: quantity.args[0]})]
        quantities = quantities.xreplace({quantity: state})
    return draft, quantities
