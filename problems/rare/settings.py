"""How a rare problem is listed."""

from collections.abc import Callable
from typing import NamedTuple

from problems.case import Case

Builder = Callable[[float], Case]


class Settings(NamedTuple):
    """A function of the rarity, and two values for it."""

    build: Builder
    rare: float
    mild: float
    tolerance: float = 0.1
