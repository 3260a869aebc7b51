"""Keeps the caller's floating-point settings from changing a result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..records.model import Model


class OwnArithmetic:
    """Within it, this thread and those that it starts round to nearest, and NumPy is silent."""

    def __init__(self, model: Model) -> None:
        self._set_rounding = model.compiled.set_rounding

    def __enter__(self) -> "OwnArithmetic":
        self._callers_rounding = self._set_rounding(None)
        silence = np.errstate(all="ignore")
        silence.__enter__()
        self._silences = [silence]
        return self

    def __exit__(self, *exception: object) -> None:
        if self._silences:  # Ctrl-C near a callback can bring it here twice
            self._silences.pop().__exit__(None, None, None)
        self._set_rounding(self._callers_rounding)

    def outside(self, callback: Any) -> Any:
        """A caller's callback, made to run under the caller's settings. A flag stays as it is."""
        return self._wrapped(callback) if callable(callback) else callback

    def _wrapped(self, callback: Callable[..., object]) -> Callable[..., None]:
        def call(*arguments: Any) -> None:
            self.__exit__()
            try:
                callback(*arguments)
            finally:
                self.__enter__()

        return call
