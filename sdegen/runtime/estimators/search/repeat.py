"""Runs the levels of an earlier search again, with no search."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from ....common.description import Array
from ....common.keywords import AnswerKeywords
from ...execution.runner import Runner
from ...paths.recipes import of_levels
from ...records.answer import Answer
from ...records.call import Goal
from ...records.options import Options
from ...records.problem import Problem
from ...records.recipe import Level
from .announce import announce
from .answers import answer_of, sampled_levels
from .terms import Design, ensembles_of, read_terms, sample_of, sum_of


def repeating_options(
    options: Options, levels: Sequence[tuple[Level, Array]], anchors: Mapping[str, Array]
) -> Options:
    """The keywords that repeat a search's answer, apart from its total of paths."""
    entries: list[dict[str, Any]] = [
        {
            "level": level.number,
            "paths": paths.tolist() if paths[0] != paths[-1] else int(paths[0]),
            "skeleton": level.grid and {name: [*own] for name, own in level.grid._asdict().items()},
            "steps": level.steps.plain(),
        }
        for level, paths in levels
    ]
    if anchors:
        entries[-1]["anchors"] = {name: own.tolist() for name, own in anchors.items()}
    # The search is over, so a repeat needs its paths and not its goal.
    kept = options.without(*AnswerKeywords.__annotations__.keys() - {"confidence"})
    return kept | levels[-1][0].steps | {"levels": entries}


class Repeat:
    """A `Search` with nothing to find."""

    def __init__(self, problem: Problem, options: Options, goal: Goal, runner: Runner) -> None:
        self._options, self._goal, self._runner = options, goal, runner
        self._problem = problem
        levels = {level.number: level for level, _ in goal.levels}
        self._terms = Design(min(levels), max(levels), levels[min(levels)].grid is None).terms
        self._samples = {term: sample_of(term, levels, problem, options) for term in self._terms}
        self._plans = {
            self._samples[term]: own
            for term, (_, own) in zip(self._terms, goal.levels, strict=True)
        }

    def run(self) -> bool:
        """Sample. Returns whether the tolerance, if there is one, is met."""
        announce(self._runner.progress, self._plans, math.inf)
        # The base comes last, so that an interrupt during it leaves an estimate.
        ensembles = ensembles_of(self._samples, self._terms, self._problem, self._goal.confidence)
        ensembles.grow(dict(reversed(self._plans.items())), self._runner, self._goal.anchors)
        answer = self.answer() if self._goal.binding else None
        return answer is None or bool((answer.error <= answer.tolerance).all())

    def answer(self) -> Answer | None:
        """The paths so far, if each level has some."""
        if not all(sample.paths[-1] for sample in self._plans):
            return None
        problem, options = self._problem, self._options
        readings = read_terms(self._samples, self._terms, problem, self._goal.confidence)
        estimate = sum_of(self._terms, readings)
        finest = functools.partial(of_levels, problem, options, self._goal.levels[-1][0])
        answer = answer_of(estimate, [*self._plans], finest, problem, options, self._goal)
        return answer._replace(levels=sampled_levels(self._samples, readings, self._terms))
