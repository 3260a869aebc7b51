"""Grows and reads the samples of a search, whether its observables are means or statistics."""

from collections.abc import Mapping, Sequence
from typing import Any

from ....common.description import Array
from ...execution.runner import Runner
from ...paths.ensemble import Ensemble, extend_all
from ...records.answer import Statistics
from ...records.problem import Problem


class Ensembles:
    """`answer` holds a single level, then the differences that lead from it to the finest."""

    def __init__(
        self,
        problem: Problem,
        confidence: float,
        answer: Sequence[Ensemble],
        others: Sequence[Ensemble] = (),
    ) -> None:
        """Of the `others`, the differences must rise to the first of the answer's."""
        self._problem, self._confidence, self._every = problem, confidence, [*answer, *others]
        self._samples: Any = None
        if problem.statistical:
            from ...paths.quantities import Samples  # most calls ask for means alone

            kinds = ([own for own in others if len(own.recipe.runs) == runs] for runs in (2, 1))
            self._samples = Samples(answer[0], answer[1:], *kinds)

    def grow(
        self,
        plans: Mapping[Ensemble, Array],
        runner: Runner,
        anchors: Mapping[str, Array] | None = None,
    ) -> None:
        """Run paths until each of these has its planned number."""
        if self._samples is None:
            return extend_all(plans, runner)
        from ...paths.focus import grow_in_focus

        return grow_in_focus(plans, self._samples, self._problem, self._confidence, runner, anchors)

    def statistics(self) -> Mapping[Ensemble, Statistics]:
        """By time and observable. A difference's deviations are followed by its finer level's."""
        if self._samples is None:
            return {own: own.statistics() for own in self._every}
        from ...paths.estimands import statistics_of

        return statistics_of(self._samples, self._problem, self._confidence)
