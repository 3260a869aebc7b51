"""What a search must know of a scheme, to choose it and to make its levels."""

import functools
import importlib
import math
from typing import TYPE_CHECKING

import numpy as np

from ....common.schemes import SCHEMES, SchemeName
from ...execution.runner import Runner
from ...paths.step_plan import with_logarithms
from ...paths.survey import Survey, coarse_steps, survey_horizon, survey_steps
from ...records.options import Options
from ...records.problem import Problem

if TYPE_CHECKING:
    from .levels import Levels

_FEWEST_STEPS = 8  # that a path is counted to take
OVER_A_FEATURE = (
    "could step over a peak or a switch in this model's formulas. Leave it out, or give dt alone."
)


class Outgrown(Exception):
    """A search has come to levels that cost more than the usual scheme would."""


class Candidate:
    """One scheme for one problem. The defaults are those of a scheme that follows the step rule.

    Its `work` must not use the caller's seed, so that the choice is the same for every seed.
    """

    def __init__(self, problem: Problem, options: Options, runner: Runner) -> None:
        self.problem, self.options, self.runner = problem, options, runner

    def obstacle(self) -> str:
        """Why it cannot serve, and what to change. The text follows 'scheme="NAME" '."""
        return ""

    def work(self, usual: "UsualSteps") -> float:
        """Of one path on steps about as accurate as the `usual` ones, counted in those steps.

        It is infinite if the scheme is not worth a look, and 0 if no other could be cheaper.
        """
        return math.inf

    def coarsest_step(self) -> float:
        """Of level 0, if its levels have constant steps. It is 0 if none would do."""
        return math.inf

    def prepared(self) -> Problem:
        """The problem, with whatever its steps must know."""
        return self.problem

    def survey(self) -> Survey:
        """The states over the horizon, of a problem that is prepared."""
        options = with_logarithms(self.problem.model, self.options)
        return survey_horizon(self.problem, options, self.runner)

    def levels(self, survey: Survey) -> "Levels":
        """From that survey."""
        from .ruled_levels import RuledLevels  # only a search needs it

        return RuledLevels(self.problem, self.options, survey, self.runner)


def candidate(problem: Problem, options: Options, runner: Runner) -> Candidate:
    """For the scheme in these options."""
    return _class_of(options["scheme"])(problem, options, runner)


@functools.cache
def _class_of(scheme: SchemeName) -> type[Candidate]:
    if SCHEMES[scheme].suits is None:
        return Candidate
    module = importlib.import_module(f".schemes.{scheme}", __package__)
    found: type[Candidate] = getattr(module, scheme.title())
    return found


class UsualSteps:
    """Counts the coarse adaptive steps of `taylor2` over the horizon, only as far as is asked."""

    def __init__(self, problem: Problem, runner: Runner) -> None:
        self._problem, self._runner = problem._replace(times=np.array([problem.end])), runner
        self._count, self._most = math.inf, 0

    def count(self, most: int) -> float:
        """The mean of a few paths. It may be infinite if one fails or takes more than `most`."""
        if self._count == math.inf and most > self._most:
            self._count = steps_taken(self._problem, "taylor2", most, self._runner)
            self._most = most
        return self._count


def has_narrow_features(problem: Problem) -> bool:
    """Whether constant steps could pass over a part of a formula without a trace."""
    return problem.peak_zones is not None or problem.model.unlocated_switches


def steps_taken(problem: Problem, scheme: str, most: int, runner: Runner) -> float:
    """The mean over a few coarse paths. It is infinite if one fails, or takes more than `most`."""
    survey = survey_steps(problem, coarse_steps(problem, scheme, _FEWEST_STEPS, most), runner)
    return math.inf if survey.failure else survey.steps[-1]
