"""The model that this solver was built for."""

from ...common.description import Description
from ..compiled import DESCRIPTION

MODEL = Description(**DESCRIPTION)
VISIBLE_STATES, STEPPED_STATES = MODEL.states[: MODEL.visible], MODEL.states[: MODEL.stepped]
