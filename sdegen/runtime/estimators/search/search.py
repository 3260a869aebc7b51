"""Samples the terms of a design in rounds, until their sum meets the goal."""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from ....common.description import Array
from ...execution.runner import Runner
from ...paths.ensemble import Ensemble
from ...paths.randomness import eventless
from ...paths.recipes import mirror_image_pays, of_given_steps, of_levels
from ...paths.samples import Samples
from ...paths.statistics import half_width, one_sample
from ...paths.survey import Survey, survey_steps
from ...records.answer import Answer, Estimate, Findings, Sampled
from ...records.call import Goal
from ...records.options import Options, jumps_exactly
from ...records.problem import Problem
from ...records.recipe import Level, Recipe, Reduction
from ...request.levels import with_levels
from ..lookout import WATCHED_FROM, Lookout
from ..review.fates import paths_for_fates
from ..review.findings import review
from ..review.unseen import Unseen, paths_for_jumps
from .announce import announce
from .candidate import candidate
from .other_bias import other_bias, room_beside
from .outlook import effort, hopeless_paths, is_long, operations_of, steps_of
from .precedent import Precedent
from .sample_size import (
    LONG_FIRST_SAMPLE,
    USUAL_FIRST_SAMPLE,
    first_exact_sample,
    next_size,
    out_of_reach,
    paths_for_given_steps,
)
from .terms import Design, Kind, Reading, Term, differenced_by, levels_of, read_terms, sum_of
from .tolerance import settled

_GIVEN_STEPS = Design(0, 0, Kind.GIVEN)

Forecast = dict[Term, Array]  # of the paths by time that each term will need


class Search:
    """Here the design is fixed: it is the caller's steps, or the levels of an earlier search.

    A `Refinement` lets it change from round to round.
    """

    _first_sample = USUAL_FIRST_SAMPLE
    after_round: Callable[[Answer], None] | None = None  # it may end the search by raising
    lookout: Lookout | None = None  # likewise

    def __init__(
        self,
        problem: Problem,
        options: Options,
        goal: Goal,
        runner: Runner,
        precedent: Precedent | None = None,
    ) -> None:
        self._precedent = precedent
        if problem.averaging:
            self._first_sample = LONG_FIRST_SAMPLE
        self._problem, self._options, self._goal, self._runner = problem, options, goal, runner
        self._samples: dict[Term, Ensemble] = {}
        self._levels: Mapping[int, Level] = {level.number: level for level, _ in goal.levels}
        self._design = _GIVEN_STEPS
        if levels := self._levels:
            single = Kind.PLAIN if levels[min(levels)].grid is None else Kind.ALONE
            self._design = Design(min(levels), max(levels), single)
        self._tried: dict[Term | Kind, float] = {}  # for less variance, with the steps then left
        self._least_paths = 0  # of the single level
        self._unseen: Unseen | None = None  # of the paths so far, if that has been asked
        self._hopeless: Array | float = 0.0  # as in `Answer`
        self._earlier: Answer | None = None  # of statistics, whose paths may have to run again

    def run(self) -> bool:
        """Returns whether the goal, if there is one, is met."""
        problem, options, runner = self._problem, self._options, self._runner
        runner.limit.has_answer = self._has_answer
        if self.lookout:
            self.lookout.before_any_path()
        if problem.statistical and problem.model.sensitive and not problem.increments:
            from ..statistics.increments import find_increments

            increments = find_increments(problem, options, lambda: self._survey, runner)
            self._problem = problem._replace(increments=increments)
        self._precedent = precedent = self._precedent or self.watched_surveys()
        self._least_paths = precedent.least_paths
        return self._rounds(False, self._first_round(precedent))

    def watched_surveys(self) -> Precedent:
        """The same as `surveyed`, under any lookout."""
        if self.lookout:
            self.lookout.before_surveys(self._options["scheme"], self._runner)
        precedent = self.surveyed()
        if self.lookout and "_survey" in vars(self):
            self.lookout.after_survey(self._survey)
        return precedent

    def surveyed(self) -> Precedent:
        """What a few paths show, before any sample."""
        if self._goal.paths is not None:
            return Precedent(0)
        steps = functools.partial(survey_steps, self._problem, self._options, self._runner)
        least_paths = self._paths_for_jumps(lambda: steps().steps[-1])
        if self._problem.horizon and jumps_exactly(self._problem.model, self._options):
            return Precedent(least_paths, first_sample=first_exact_sample(self._survey))
        return Precedent(least_paths)

    def as_precedent(self) -> Precedent:
        """Where it has got to."""
        assert self._precedent is not None
        if not self._has_paths(self._design):  # it was cut short
            return self._precedent
        ran = {term: sample for term, sample in self._samples.items() if sample.paths[-1]}
        return self._precedent._replace(
            least_paths=self._least_paths,
            design=self._design,
            paths={term: sample.paths for term, sample in ran.items()},
            work=steps_of(ran.values()) / max(len(self._problem.scenarios), 1),
        )

    def answer(self) -> Answer | None:
        """Of the paths so far, if they make one."""
        if not self._has_paths(self._design):
            return None
        return self._answer_of(self._design, *self._read(self._design))

    def best_so_far(self) -> Answer | None:
        """After an interrupt."""
        answers = [self.answer() or self._rough_answer(), self._earlier]
        known = [answer for answer in answers if answer and answer.paths[-1] > 1]
        return max(known, key=lambda answer: answer.paths[-1], default=None)

    def findings(self, answer: Answer) -> Findings:
        """The error to report of the final answer, and the grounds for any caution."""
        base = self._samples[self._design.terms[0]]
        unseen = self._unseen or Unseen(self._problem, answer.statistics, base, self._runner)
        findings = review(answer, unseen, self._runner)
        if self._problem.endless:
            from ..review.traps import find_trap

            trap = find_trap(self._problem, lambda: self._survey, self._runner)
            return findings._replace(trap=trap)
        return findings

    def _effort(self) -> float:
        steps = steps_of(self._samples.values()) / max(len(self._problem.scenarios), 1)
        return effort(self._problem.model, steps, self._runner.limit.seconds)

    def _has_answer(self) -> bool:
        return self._earlier is not None or self._has_paths(self._design)

    def _rough_answer(self) -> Answer | None:
        """From the finest single level that has paths."""
        for term in sorted(self._samples, reverse=True):
            design = Design(term.level, term.level, term.kind)
            if term.kind != Kind.DIFFERENCE and self._has_paths(design):
                return self._repeatable(self._answer_of(design, *self._read(design)), design)
        return None

    def _repeatable(self, answer: Answer, design: Design) -> Answer:
        """With the levels and paths of this design in its options."""
        samples = [self._samples[term] for term in design.terms]
        levels = [
            levels_of(term, self._levels)[0]._replace(reduction=sample.recipe.reduction)
            for term, sample in zip(design.terms, samples, strict=True)
        ]
        paths = [sample.paths for sample in samples]
        options = with_levels(self._options, levels, paths, samples[0].anchors)
        return answer._replace(options=options, chose_paths=True)

    @functools.cached_property
    def _survey(self) -> Survey:
        return candidate(self._problem, self._options, self._runner).survey()

    def _paths_for_jumps(self, steps: Callable[[], float]) -> int:
        if not (self._problem.model.processes and self._problem.horizon):
            return 0
        paths = paths_for_jumps(self._survey, steps), paths_for_fates(self._survey, self._goal)
        return min(max(paths), self._goal.max_paths)

    def _rounds(self, met: bool, forecast: Forecast) -> bool:
        while forecast and (self._reduced(forecast) or self._sample(forecast)):
            met, forecast = self._next_round()
            if self.after_round and (answer := self.answer()):
                self.after_round(answer)
            if self.lookout and forecast and self._is_dear() and (answer := self.answer()):
                self.lookout.after_round(answer, steps_of(self._samples.values()))
        return met

    def _is_dear(self) -> bool:
        least = WATCHED_FROM / operations_of(self._problem.model, 1)
        return self._runner.problem_steps > least and steps_of(self._samples.values()) > least

    def _reduced(self, forecast: Forecast) -> bool:
        """Whether samples were replaced by ones with less variance, which outdates the forecast."""
        problem, samples = self._problem, self._samples
        if self._design.single == Kind.GIVEN or self._goal.levels or problem.scenarios:
            return False
        if not is_long(problem.model, forecast, samples):
            return False
        from ..reduction.trials import Trials  # most solves are short

        together = functools.partial(self._together, self._design)
        trials = Trials(samples, together, self._levels, self._options, self._goal, self._runner)
        samples.update(better := trials.run(forecast, self._tried))
        return bool(better)

    def _first_round(self, precedent: Precedent) -> Forecast:
        goal, terms = self._goal, self._design.terms
        if goal.levels:  # the single level comes last, so that an interrupt leaves an estimate
            return dict(zip(terms[::-1], [paths for _, paths in goal.levels[::-1]], strict=True))
        if goal.paths is not None:
            return {terms[0]: goal.paths}
        first = goal.min_paths or min(self._first_sample, precedent.first_sample)
        first = min(max(first, self._least_paths), goal.max_paths)
        return {**precedent.paths} or {terms[0]: np.full(len(self._problem.times), first)}

    def _next_round(self) -> tuple[bool, Forecast]:
        """Whether the goal is met, and the terms that must grow."""
        if not self._goal.binding:
            return True, {}
        estimate, base = self._read(self._design)[0], self._design.terms[0]
        if self._goal.levels:
            answer = self._answer_of(self._design, estimate, {})
            return bool((answer.error <= answer.tolerance).all()), {}
        goal, sample = settled(self._goal, self._problem, estimate.statistics), self._samples[base]
        enough, needed = paths_for_given_steps(estimate, goal, self._problem, sample.recipe.sobol)
        met = bool(enough.all())
        if goal.paths is not None:
            return met, {}
        if self._problem.statistical:
            self._earlier = self._answer_of(self._design, estimate, {})
        if not met and self._effort() > 1:
            other = other_bias(self._problem, estimate.statistics)
            width = half_width(estimate, goal.confidence)
            room = room_beside(other, width, goal.tolerance(estimate.statistics.mean), least=0)
            self._hopeless = hopeless_paths(estimate, room, goal)
        needed = np.where(self._hopeless, 0, needed).max(axis=1)
        if self._sizes({base: needed}):
            return met, {base: needed}
        forecast = self._for_unseen(estimate, half_width(estimate, goal.confidence), goal)
        return met, forecast if forecast and self._sizes(forecast) else {}

    def _for_unseen(self, estimate: Estimate, error: Array, goal: Goal) -> Forecast:
        """More paths, if an answer that needs none otherwise may lack an event that matters."""
        sample = self._samples[base := self._design.terms[0]]
        self._unseen = Unseen(self._problem, estimate.statistics, sample, self._runner)
        paths = self._unseen.paths_wanted(error, goal)
        return {base: paths} if (paths > sample.paths).any() else {}

    def _sizes(self, forecast: Forecast) -> Forecast:
        """How far towards the forecast this round goes, for each term that is to grow."""
        if not self._has_paths(self._design):
            return forecast
        ((term, needed),) = forecast.items()
        sample = self._samples[term]
        planned = next_size(sample, needed, self._goal, self._problem.statistical)
        return {term: planned} if (planned > sample.paths).any() else {}

    def _sample(self, forecast: Forecast) -> bool:
        """Run one round. False if the search cannot go on."""
        samples, runner = self._samples, self._runner
        for term in sorted(forecast):
            if term not in samples:
                samples[term] = self._new_sample(term)
        if sizes := self._sizes(forecast):
            self._unseen = None
        if runner.progress.shown:
            expected = {
                sample: np.fmax(forecast.get(term, 0), sizes.get(term, sample.paths))
                for term, sample in samples.items()
            }
            announce(runner.progress, expected, self._goal)
        plans = {samples[term]: size for term, size in sizes.items()}
        self._together(self._design, samples).grow(plans, runner, self._goal.anchors)
        return True

    def _new_sample(self, term: Term) -> Ensemble:
        return Ensemble(self._problem, self._recipe(self._problem, term))

    def _recipe(self, problem: Problem, term: Term) -> Recipe:
        if term.kind == Kind.GIVEN:
            return of_given_steps(problem, self._options)
        fine, *coarse = levels_of(term, self._levels)
        if coarse and self._antithetic():
            fine = fine._replace(reduction=Reduction(antithetic=True))
        return of_levels(problem, self._options, fine, *coarse)

    def _antithetic(self) -> bool:
        """Whether a new difference is to be averaged with its mirror image, as any others are."""
        if self._goal.levels or self._problem.scenarios:
            return False
        tried = any(sample.recipe.reduction.antithetic for sample in self._samples.values())
        return tried or mirror_image_pays(self._problem, self._options)

    def _has_paths(self, design: Design) -> bool:
        samples = self._samples
        return all(term in samples and samples[term].paths.item(-1) for term in design.terms)

    def _together(self, design: Design, samples: Mapping[Term, Ensemble]) -> Samples:
        kind, terms = Samples, design.terms
        if self._problem.statistical:
            from ..statistics.estimands import StatisticSamples  # most calls ask for means alone

            kind = StatisticSamples
        others = [samples[term] for term in sorted(samples) if term not in terms]
        return kind(self._problem, self._goal.confidence, [samples[term] for term in terms], others)

    def _read(self, design: Design) -> tuple[Estimate, dict[Term, Reading]]:
        """From the answer's own terms, as a repeat of it would."""
        samples = {term: self._samples[term] for term in design.terms}
        together = self._together(design, samples)
        if design.single == Kind.GIVEN:
            statistics = together.statistics()[together.base]
            return one_sample(self._problem, statistics, self._goal.confidence), {}
        readings = read_terms(samples, together)
        return sum_of(design.terms, readings), readings

    def _answer_of(
        self,
        design: Design,
        estimate: Estimate,
        readings: Mapping[Term, Reading],
        goal: Goal | None = None,
    ) -> Answer:
        """Its bias is unknown. Without a settled `goal`, defaults are fitted to the estimate."""
        problem, samples, terms = self._problem, self._samples, design.terms
        statistics, exact = (
            estimate.statistics,
            jumps_exactly(problem.model, self._options) and not self._levels,
        )
        unbiased = np.full(statistics.mean.shape, exact)
        if self._options["scheme"] == "exact" and not problem.model.exact_jumps:
            unbiased |= ~differenced_by(problem.model, samples[terms[0]].recipe)

        def settled_goal() -> Goal:
            return goal or settled(self._goal, problem, statistics)

        def sampled(term: Term) -> Sampled:
            shown, sample, kind = readings[term].statistics, samples[term], term.kind.name.lower()
            return Sampled(term.level, kind, term in terms, shown, sample.steps, sample.work)

        return Answer(
            statistics=statistics,
            half_width=half_width(estimate, self._goal.confidence),
            bias=np.where(unbiased, 0.0, np.nan),
            steps=samples[terms[-1]].steps,
            options=self._options if self._levels else self._options.without("levels"),
            goal=goal or self._goal,
            settled=settled_goal,
            out_of_reach=lambda: out_of_reach(estimate, settled_goal()),
            eventless=eventless(problem, statistics, settled_goal),
            base_paths=samples[terms[0]].paths,
            finest=lambda: self._recipe(problem, Term(design.finest, design.single)),
            out_of_paths=not self._goal.levels and statistics.paths.item(0) >= self._goal.max_paths,
            hopeless=self._hopeless,
            other_bias=other_bias(problem, statistics),
            levels=tuple(
                map(
                    sampled, sorted(readings, key=lambda term: (samples[term].recipe.coupled, term))
                )
            ),
        )
