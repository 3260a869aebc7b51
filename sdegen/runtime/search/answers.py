"""What every search hands back."""

import numpy as np

from ...common.description import Array
from ..records.answer import Answer, Estimate
from ..records.call import Goal
from ..records.options import Options
from ..sampling.statistics import half_width
from .sample_size import out_of_reach

GIVEN_PATHS_ADVICE = "Raise paths, or leave it out."


def answer_of(
    estimate: Estimate, bias: Array | float, steps: Array, options: Options, advice: str, goal: Goal
) -> Answer:
    """An estimate as the answer to a call."""
    return Answer(
        statistics=estimate.statistics,
        half_width=half_width(estimate, goal.confidence),
        bias=np.full(estimate.uncertainty.shape, bias),
        steps=steps,
        options=options,
        advice=advice,
        out_of_reach=out_of_reach(estimate, goal),
    )
