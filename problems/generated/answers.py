"""Picks a sketch's questions, and finds their true values and tolerances."""

import functools
from typing import NamedTuple

import numpy as np
from sympy import Basic, Expr, Symbol, Tuple

from problems.generated.curves import ask_for_shape, ask_of_long_run
from problems.generated.dice import Dice, rounded
from problems.generated.notation import CURVES, density, histogram, time_integral
from problems.generated.questions import Question, ask, differentiated
from problems.generated.sketch import Sketch, Unsound
from problems.methods.laws import Moments

MOST_UNCERTAINTY = 0.1  # of a true value, in tolerances
_BUMP = 0.01  # of a parameter, for a central difference. It halves as the resolution doubles.
_SENSITIVITY_SLACK = 7  # coupled differences need far more paths than a mean
# Tight tolerances show a small bias, and loose ones a search that stops at coarse steps.
_SLACKS = [0.7, 0.7, 1, 1, 1.4, 3, 6]
_LEAST_TOLERANCE = 1e-3  # of the answer, however weak the noise
_LEAST_FOR_INTEGRAL = 1e-2  # whose spread fades over a long horizon, while its bias does not


class Answer(NamedTuple):
    observable: Basic
    truth: np.ndarray  # by time, then along its axis
    uncertainty: np.ndarray
    tolerance: float
    saturated: bool  # whether at some time all the paths of a sample may agree
    rtol: float | None = None  # if the tolerance must be relative

    def times(self, unit: Expr) -> "Answer":
        """In other units."""
        observable, *numbers, saturated, rtol = self
        if observable.func not in CURVES:
            observable, factor = unit * observable, unit
        else:
            value, axis = observable.args
            if observable.func in (histogram, density):
                axis = Tuple(*(unit * own for own in axis))
            factor = {histogram: 1, density: 1 / unit}.get(observable.func, unit**2)
            observable = observable.func(unit * value, axis)
        return Answer(observable, *(float(factor) * own for own in numbers), saturated, rtol)


def answers(dice: Dice, sketch: Sketch) -> list[Answer]:
    """For one or two of its readings. It raises `Unsound` if two resolutions disagree."""
    readings = dice.sample(list(sketch.readings), min(dice.choice([1, 2]), len(sketch.readings)))
    quantities = [sketch.readings[reading] for reading in readings]
    slack = dice.choice(_SLACKS)
    parameters = {symbol: float(value) for symbol, value in sketch.draft.parameters.items()}

    @functools.cache
    def laws(resolution: int, moved: Symbol | None = None, by: float = 0) -> list[list[Moments]]:
        own = parameters if moved is None else parameters | {moved: parameters[moved] + by}
        return sketch.method(quantities, own, resolution)

    def values(place: int, question: Question, resolution: int) -> np.ndarray:
        def at(*move: object) -> np.ndarray:
            return np.ravel([question.answer(law) for law in laws(resolution, *move)[place]])

        if question.by is None:
            return at()
        bump = _BUMP * parameters[question.by] / resolution
        return (at(question.by, bump) - at(question.by, -bump)) / (2 * bump)

    def answer(place: int, question: Question) -> Answer:
        coarse, fine = (values(place, question, resolution) for resolution in (1, 2))
        spread, size = max(map(question.spread, laws(1)[place])), abs(fine).max()
        if question.by is not None:
            spread = _SENSITIVITY_SLACK * max(spread / abs(parameters[question.by]), size)
        least = _LEAST_FOR_INTEGRAL if readings[place].has(time_integral) else _LEAST_TOLERANCE
        tolerance = float(rounded(max(sketch.precision * slack * spread, least * size)))
        if question.by is not None and tolerance > size / 2:  # 0 would almost pass
            return answer(place, questions[place])
        # Richardson's step for order 2. A third of the gap would be the error before that step.
        truth, uncertainty = fine + (fine - coarse) / 3, abs(fine - coarse) / 2
        if not (tolerance > 1e-12 and np.all(uncertainty < MOST_UNCERTAINTY * tolerance)):
            raise Unsound(f"{question.observable} is {coarse} or {fine}, for {tolerance}")
        saturated = min(law.deviation for law in laws(1)[place]) < tolerance
        if not isinstance(question.observable, Expr):
            saturated = min(truth * (1 - truth)) < 0.01
        if question.observable.func in (histogram, density):
            saturated = min(truth) < tolerance
        return Answer(question.observable, truth, uncertainty, tolerance, saturated)

    pick = ask_of_long_run if sketch.draft.stationary else ask_for_shape if sketch.curves else ask
    first, *others = questions = [pick(dice, *own) for own in zip(readings, laws(1), strict=True)]
    if sketch.sensitive and first.is_mean and dice.chance(0.3):
        first = differentiated(first, dice.choice(sketch.sensitive))
    return [answer(*own) for own in enumerate([first, *others])]
