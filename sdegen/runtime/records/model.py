"""The model that this solver was built for."""

from ...common.description import Description
from ..compiled import DESCRIPTION

MODEL = Description(**DESCRIPTION)
