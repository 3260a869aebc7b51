"""What the families of rare questions share.

A law that is good in its bulk says nothing of its far tail, so they do not give a `Sketch`.
"""

from typing import NamedTuple

import numpy as np
from sympy import Basic

from problems.generated.answers import Answer
from problems.generated.dice import Dice
from problems.generated.draft import Draft
from problems.generated.sketch import Unsound

# Of a probability, or of a model's own time over a mean passage time.
RARITIES = 1e-14, 1e-5
_RTOLS = [0.1, 0.1, 0.15, 0.2]
_MOST_UNCERTAINTY = 0.005  # relative


class Posed(NamedTuple):
    """A model with one output time, and one or two questions."""

    draft: Draft
    answers: list[Answer]


def rarity(dice: Dice) -> float:
    return float(dice.decades(*RARITIES))


def check_rarity(found: float) -> None:
    """For a family that can only aim at one."""
    if not RARITIES[0] <= found <= RARITIES[1]:
        raise Unsound(f"a rarity of {found:g} is out of range")


def rtol(dice: Dice) -> float:
    return dice.choice(_RTOLS)


def relative(dice: Dice, observable: Basic, truth: float, coarse: float | None = None) -> Answer:
    """`coarse` is the true value at a lower resolution, unless it has a closed form."""
    uncertainty, share = 0 if coarse is None else abs(truth - coarse), rtol(dice)
    if not uncertainty < _MOST_UNCERTAINTY * truth:
        raise Unsound(f"{observable} is {coarse} or {truth}")
    numbers = np.array([truth]), np.array([uncertainty])
    return Answer(observable, *numbers, share * truth, saturated=False, rtol=share)
