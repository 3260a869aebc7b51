"""What every search hands back."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...paths.ensemble import Ensemble
from ...paths.randomness import eventless
from ...paths.statistics import half_width
from ...records.answer import Answer, Estimate, Sampled
from ...records.call import Goal
from ...records.options import Options
from ...records.problem import Problem
from ...records.recipe import Recipe
from .sample_size import out_of_reach
from .tolerance import settled

if TYPE_CHECKING:
    from .terms import Reading, Term


def answer_of(
    estimate: Estimate,
    samples: list[Ensemble],
    finest: Callable[[], Recipe],
    problem: Problem,
    options: Options,
    goal: Goal,
    settle: bool = True,
    out_of_paths: bool = False,
) -> Answer:
    """The estimate of these samples, from the base up. `settle` fits the goal's defaults to it."""
    statistics = estimate.statistics

    def settled_goal() -> Goal:
        return settled(goal, problem, statistics) if settle else goal

    return Answer(
        statistics=statistics,
        half_width=half_width(estimate, goal.confidence),
        bias=estimate.uncertainty * np.nan,
        steps=samples[-1].steps,
        options=options,
        goal=goal,
        settled=settled_goal,
        out_of_reach=lambda: out_of_reach(estimate, settled_goal()),
        eventless=eventless(problem, statistics, settled_goal),
        base=samples[0].recipe,
        base_paths=samples[0].paths,
        finest=finest,
        out_of_paths=out_of_paths,
    )


def sampled_levels(
    samples: Mapping["Term", Ensemble], readings: Mapping["Term", "Reading"], terms: list["Term"]
) -> tuple[Sampled, ...]:
    """Those that were read: single levels, then differences. `terms` add up to the answer."""
    return tuple(
        Sampled(
            term.level,
            term.kind.name.lower(),
            term in terms,
            readings[term].statistics,
            samples[term].steps,
            samples[term].work,
        )
        for term in sorted(readings, key=lambda own: (samples[own].recipe.coupled, own))
    )
