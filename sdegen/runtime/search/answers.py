"""What every search hands back."""

from collections.abc import Callable

import numpy as np

from ..records.answer import Answer, Estimate
from ..records.call import Goal
from ..records.options import Options
from ..records.problem import Problem
from ..records.recipe import Recipe
from ..sampling.ensemble import Ensemble
from ..sampling.randomness import eventless
from ..sampling.statistics import half_width
from .sample_size import out_of_reach


def answer_of(
    estimate: Estimate,
    samples: list[Ensemble],
    finest: Callable[[], Recipe],
    problem: Problem,
    options: Options,
    goal: Goal,
) -> Answer:
    """The estimate of these samples, from the base up, under a goal whose defaults are settled."""
    statistics = estimate.statistics
    return Answer(
        statistics=statistics,
        half_width=half_width(estimate, goal.confidence),
        bias=np.full(estimate.uncertainty.shape, np.nan),
        steps=samples[-1].steps,
        options=options,
        goal=goal,
        out_of_reach=out_of_reach(estimate, goal),
        eventless=eventless(problem, statistics, goal.tolerance(statistics.mean)),
        base=samples[0].recipe,
        base_paths=samples[0].paths,
        finest=finest,
    )
