"""How a failed path travels up to the code that decides what it means."""

from ...common.kernel_interface import Failure, Settings


class PathFailed(Exception):
    """`remark` says what was tried against it."""

    def __init__(self, failure: Failure, settings: Settings, remark: str = "") -> None:
        self.failure, self.settings, self.remark = failure, settings, remark
