"""Chooses the steps and the paths so that bias and sampling error together meet the tolerance.

The answer is a coarse level's mean plus the mean differences up to the finest. See docs/method.md.
"""

import functools
from collections.abc import Mapping

import numpy as np

from ....common.description import Array
from ...execution.runner import Runner
from ...paths.ensemble import Ensemble
from ...paths.recipes import of_levels
from ...records.answer import Answer
from ...records.call import Goal
from ...records.failure import PathFailed
from ...records.options import Options
from ...records.problem import Problem
from .announce import announce
from .answers import answer_of, sampled_levels
from .assessment import MOST_BIAS, Assessment, assess
from .bias import FEWEST_LEVELS
from .growth import Growth
from .hunt import hunted_paths
from .levels import Levels
from .planner import Planner
from .repeat import repeating_options
from .terms import Design, Reading, Term, ensembles_of, levels_of, read_terms, sample_of, sum_of

_MOST_FAILURES = 9
_NEARLY_ALL = 0.9  # of max_paths, which the terms share in whole paths
_PATIENCE = 6  # levels, after which an evident bias must be under half of its peak

Forecast = dict[Term, Array]  # of the paths by time that each term will need


class Ladder:
    """A `Search` for the steps and the paths."""

    def __init__(self, problem: Problem, options: Options, goal: Goal, runner: Runner) -> None:
        self._problem, self._options, self._goal, self._runner = problem, options, goal, runner
        self._samples: dict[Term, Ensemble] = {}  # on consecutive levels, none of which has failed
        self._coarsest = self._failures = self._idle_rounds = 0
        self._design = Design(0, FEWEST_LEVELS - 1)
        self._assessed: Assessment | None = None
        self._grown = False  # since then
        self._excesses: list[float] = []  # the bias over the tolerance, where that forced a level
        self._obstacle = ""  # what to change, if something other than max_paths stopped the search
        self._unvouched = ""  # the same, if the levels cannot show their bias

    def run(self) -> bool:
        """Search. Returns whether the tolerance is met."""
        self._levels = Levels(self._problem, self._options, self._runner)
        self._growth = Growth(self._problem, self._goal, self._levels.coarsest_steps)
        self._planner = Planner(self._problem, self._options, self._goal, self._growth)
        met, forecast = False, self._fresh_start()
        while forecast and self._sample(forecast):
            met, forecast = self._assess()
            if self._levels.unresolvable(self._design.finest - 1):
                break  # more work would not make the answer safe
        if self._assessed:
            self._unvouched = self._levels.unseen_bias(self._assessed.design.finest)
        return met and not self._obstacle and not self._unvouched

    def answer(self) -> Answer | None:
        """By the last design whose bias was assessed."""
        if self._assessed is None:
            return None
        found, problem = self._assessed, self._problem
        terms, goal = found.design.terms, self._goal._replace(atol=found.atol)
        samples = {term: self._samples[term] for term in terms}
        if not all(sample.paths[-1] for sample in samples.values()):
            return None  # an interrupt came while they were run again
        estimate, readings = found.estimate, self._latest_readings(found)
        # A statistic's reading also depends on which other samples are read with it.
        if self._grown or problem.statistical:
            readings = {**readings, **read_terms(samples, terms, problem, goal.confidence)}
            estimate = sum_of(terms, readings)
        levels = [(levels_of(term, self._levels)[0], samples[term].paths) for term in terms]
        finest = functools.partial(of_levels, problem, self._options, levels[-1][0])
        options = repeating_options(self._options, levels, samples[terms[0]].anchors)
        most = max(estimate.statistics.paths[0, 0], *[s.paths[0] for s in self._samples.values()])
        answer = answer_of(
            estimate, [*samples.values()], finest, problem, options, goal, settle=False
        )
        return answer._replace(
            bias=found.evidence.bias.size,
            out_of_paths=bool(most >= _NEARLY_ALL * goal.max_paths),
            obstacle=self._obstacle,
            unvouched=self._unvouched,
            chose_paths=True,
            levels=sampled_levels(self._samples, readings, terms),
        )

    def _latest_readings(self, found: Assessment) -> Mapping[Term, Reading]:
        """Of every sample, with the paths that have run since the assessment."""
        if not self._grown:
            return found.readings
        terms = found.design.terms
        ran = {term: sample for term, sample in self._samples.items() if sample.paths[-1]}
        return read_terms(ran, terms, self._problem, self._goal.confidence)

    def _fresh_start(self) -> Forecast:
        """The terms of the fewest levels that can be assessed."""
        finest = self._coarsest + FEWEST_LEVELS - 1
        chain = Design(self._coarsest, finest)
        self._design = chain if self._growth.allows(chain) else Design(finest, finest)
        terms = [self._design.terms[0], *chain.terms[1:]]
        return dict.fromkeys(terms, np.zeros(len(self._problem.times)))

    def _sample(self, forecast: Forecast) -> bool:
        """Grow the terms towards their forecast sizes. False if that cannot be done."""
        samples = self._samples
        for term in sorted(forecast.keys() - samples.keys()):
            samples[term] = sample_of(term, self._levels, self._problem, self._options)
        plans = self._growth.next_sizes(forecast, samples, self._design)
        if self._runner.progress.shown:
            self._announce(forecast, plans)
        ensembles = ensembles_of(samples, self._design.terms, self._problem, self._goal.confidence)
        held, self._grown = {term: sample.paths for term, sample in samples.items()}, True
        try:
            ensembles.grow({samples[term]: plan for term, plan in plans.items()}, self._runner, {})
        except PathFailed as failed:
            return self._recover(failed, held) and self._sample(self._fresh_start())
        # A design that needs no more paths is assessed too, but two must not take turns for ever.
        self._idle_rounds = 0 if plans else self._idle_rounds + 1
        return self._idle_rounds < 2

    def _announce(self, forecast: Forecast, plans: Forecast) -> None:
        sizes = {
            sample: np.fmax(forecast.get(term, 0), plans.get(term, sample.paths))
            for term, sample in self._samples.items()
        }
        # The other terms wait for a new one's first sample, and are not forecast meanwhile.
        final = all(sample.paths[-1] for sample in self._samples.values())
        announce(self._runner.progress, sizes, self._goal.max_paths, final)

    def _recover(self, failed: PathFailed, held: Forecast) -> bool:
        """Discard the level of a failed path, and all coarser ones. False if that is no use."""
        if failed.failure.endless:
            raise failed
        level = next(
            term.level - (run.weight < 0)
            for term, sample in self._samples.items()
            for run in sample.recipe.runs
            if any(own is failed.settings for own in run.passes)
        )
        out_of_steps = failed.failure.out_of_steps
        if out_of_steps and self._assessed and level == self._design.finest:
            self._obstacle = "Finer steps ran out of max_steps. Raise it."
            self._go_back(self._assessed.design, held)
            return False
        self._failures += 3 if out_of_steps else 1  # running out of steps takes long
        if self._failures >= _MOST_FAILURES:
            floor = ", but min_step limited it: lower that" if self._options.get("min_step") else ""
            remark = f"Refining the steps did not cure it{floor}. "
            raise PathFailed(failed.failure, failed.settings, remark) from None
        # Finer samples go too, as how far they had got depends on the schedule.
        self._samples, self._assessed, self._coarsest = {}, None, level + 1
        self._growth.must_pass(failed.failure.path)
        return True

    def _go_back(self, design: Design, sizes: Forecast) -> None:
        """Undo a failed round, as how far it had got depends on the clock."""
        self._samples = {term: own for term, own in self._samples.items() if sizes[term][-1]}
        for sample in self._samples.values():
            sample.restart(sample.anchors)
        ensembles = ensembles_of(self._samples, design.terms, self._problem, self._goal.confidence)
        ensembles.grow({own: sizes[term] for term, own in self._samples.items()}, self._runner, {})

    def _assess(self) -> tuple[bool, Forecast]:
        """Whether the tolerance is met, and the terms that must grow."""
        design, samples = self._design, self._samples
        found = assess(samples, design, self._problem, self._options, self._goal)
        self._assessed, self._grown = found, False
        if not found.unmet.any() and not found.must_refine:
            return bool(found.met.all()), self._last_look(found)
        plan = self._planner.next_plan(found)
        if plan.design.finest > design.finest and self._refining_is_in_vain(found):
            return False, {}
        self._design = plan.design
        return False, self._growth.worth_running(plan.paths, samples, found.unmet)

    def _last_look(self, found: Assessment) -> Forecast:
        """More paths, if the sample may lack an event that matters."""
        strain = found.error / found.tolerance
        if more := self._growth.last_look(found.estimate, strain, self._samples, found.design):
            return more
        base, goal = found.design.terms[0], self._goal._replace(atol=found.atol)
        sample = self._samples[base]
        paths = hunted_paths(sample, found.estimate.statistics, goal, self._problem, self._runner)
        return {base: paths} if (paths > sample.paths).any() else {}

    def _refining_is_in_vain(self, found: Assessment) -> bool:
        excess = found.largest_share(found.evidence.bias.evident)
        self._excesses += [excess] * (excess > MOST_BIAS)
        if len(self._excesses) > _PATIENCE and excess >= max(MOST_BIAS, max(self._excesses) / 2):
            self._obstacle = (
                "The bias does not fall as the steps shrink. Loosen the tolerance, and check "
                "that the expectation exists."
            )
        return bool(self._obstacle)
