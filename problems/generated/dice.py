"""Random choices, of numbers as short as a person would type."""

import math
import random

from sympy import Rational


def rounded(value: float, digits: int = 2) -> Rational:
    """To significant digits. It is exact, so that instants meant to coincide do."""
    return Rational(f"{float(value):.{digits}g}")


class Dice(random.Random):
    """Seeded by a text."""

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def between(self, lower: float, upper: float, digits: int = 2) -> Rational:
        return rounded(self.uniform(float(lower), float(upper)), digits)

    def decades(self, lower: float, upper: float) -> Rational:
        """Uniform in its logarithm."""
        return rounded(math.exp(self.uniform(math.log(lower), math.log(upper))))

    def sign(self) -> int:
        return self.choice([-1, 1])
