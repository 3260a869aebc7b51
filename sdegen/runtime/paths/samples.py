"""The samples of a search, which grow together and are read together."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...common.description import Array
from ..execution.runner import Runner
from ..records.answer import Statistics
from ..records.problem import Problem
from .ensemble import Ensemble, extend_all

_ROUNDING = 1e-15  # of the terms of a sum


class Samples:
    """Of plain means. Any array by sample follows the order of `every`."""

    def __init__(
        self,
        problem: Problem,
        confidence: float,
        answer: Sequence[Ensemble],
        others: Sequence[Ensemble] = (),
    ) -> None:
        """`answer` holds a single level, then the differences that lead from it to the finest.

        Of the `others`, the differences must rise to that level.
        """
        self.problem, self.confidence, self.answer = problem, confidence, answer
        self.base, *self.links = answer
        self.every = [self.base, *[sample for sample in others if not sample.recipe.coupled]]
        self.singles = len(self.every)  # the differences follow them, from the coarsest
        self.every += [sample for sample in others if sample.recipe.coupled] + self.links
        self.in_answer = [0, *range(len(self.every) - len(self.links), len(self.every))]

    def grow(
        self, plans: Mapping[Ensemble, Array], runner: Runner, anchors: Mapping[str, Array]
    ) -> None:
        """Run paths until each of these has its planned number. Any `anchors` are known to fit."""
        extend_all(plans, runner)

    def statistics(self) -> Mapping[Ensemble, Statistics]:
        """By time and observable. A difference's deviations are followed by its finer level's."""
        return {sample: sample.statistics() for sample in self.every}

    def levels(self, values: Sequence[Array]) -> Array:
        """The answer, the other single levels, then the answer less each difference in turn."""
        parts = np.array([values[k] for k in self.in_answer])
        total = parts.sum(axis=0)
        total = np.where(abs(total) > _ROUNDING * abs(parts).sum(axis=0), total, 0)
        back = total - np.cumsum([0 * total, *values[: self.singles - 1 : -1]], axis=0)[1:]
        return np.array([total, *values[1 : self.singles], *back])
