"""The model that this solver was built for."""

import operator
from itertools import accumulate, pairwise

from ...common.description import Description, Exported
from ...common.kernel_interface import Parameters
from ..compiled import DESCRIPTION, Kernel

MODEL = Description(**DESCRIPTION)
VISIBLE_STATES, STEPPED_STATES = MODEL.states[: MODEL.visible], MODEL.states[: MODEL.stepped]
FIRST_STATE = len(MODEL.columns)  # among the kernel's columns
FIRST_TABLE = len(MODEL.parameters)  # among the `Parameters`
# What is cached by the parameters keeps their tables alive, and those may be large.
CACHED_CALLS = 4 if MODEL.tables else 64

_in_parts = operator.itemgetter(
    *[slice(*ends) for ends in pairwise(accumulate(MODEL.exported_sizes, initial=0))]
)


def exported_at(parameters: Parameters) -> Exported:
    """As the kernel computes it."""
    return Exported._make(_in_parts(Kernel(parameters).exported()))
