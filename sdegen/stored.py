"""Reopens pickled results. Pickles name the function here, so it must never move."""

import sys
from typing import Any

from sdegen.runtime.results.result import Result


def restore_result(key: str, fields: dict[str, Any]) -> Any:
    """A result of the solver that made it, or of sdegen's own class if that is not loaded."""
    return getattr(sys.modules.get("_sdegen_" + key), "Result", Result)(**fields)
