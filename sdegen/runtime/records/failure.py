"""How a failed path travels up to the code that decides what it means."""

from ...common.kernel_interface import Failure, Settings
from .model import Model


class PathFailed(Exception):
    """`remark` says what was tried against it, and `afterword` ends the message."""

    afterword = ""

    def __init__(
        self, model: Model, failure: Failure, settings: Settings, remark: str = ""
    ) -> None:
        self.model, self.failure, self.settings, self.remark = model, failure, settings, remark
