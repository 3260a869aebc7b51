"""The accuracy that a call asks for, and the paths that it allows."""

from typing import NamedTuple

import numpy as np

from sdegen.runtime.arguments import Options, read_tolerance, real_number, whole_number
from sdegen.runtime.compiled import MODEL
from sdegen.runtime.description import Array
from sdegen.runtime.statistics import Statistics, sample_size

_DEFAULT_TOLERANCE = 1e-3


class Goal(NamedTuple):
    """The tolerances are by observable."""

    atol: Array
    rtol: Array
    confidence: float
    min_paths: int
    max_paths: int
    growth: float

    def tolerance(self, statistics: Statistics) -> Array:
        """The error allowed in each mean."""
        return self.atol + self.rtol * abs(statistics.mean)

    def out_of_reach(self, statistics: Statistics) -> Array:
        """Means that may be 0 under `rtol` alone, and that max_paths could not resolve if not."""
        margin = 4 * statistics.uncertainty
        may_be_zero = (self.atol == 0) & (abs(statistics.mean) < margin)
        if not may_be_zero.any():
            return may_be_zero
        widest = self.rtol * (abs(statistics.mean) + margin)
        return may_be_zero & (sample_size(statistics, widest, self.confidence) > self.max_paths)


def read_goal(options: Options) -> Goal:
    """The goal of a call to `estimate`."""
    given = [
        read_tolerance(options, name, "observable", MODEL.observables) for name in ("atol", "rtol")
    ]
    pairs = []
    for name, atol, rtol in zip(MODEL.observables, *given, strict=True):
        unset = _DEFAULT_TOLERANCE if atol is None and rtol is None else 0.0
        pairs.append((atol or unset, rtol or unset))
        if not any(pairs[-1]):
            raise ValueError(f"atol and rtol are both 0 for {name!r}. Make one of them positive.")
    confidence = real_number(options.get("confidence", 0.99), "confidence")
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, as 0.99 does: got {confidence:g}.")
    options["confidence"] = confidence
    for name in ("min_paths", "max_paths"):
        if name in options:
            options[name] = whole_number(options[name], name, 2)
    if "path_growth" in options:
        options["path_growth"] = real_number(options["path_growth"], "path_growth", 1, strict=True)
    max_paths: int = options.get("max_paths") or max(10**9, options.get("min_paths", 0))
    min_paths: int = options.get("min_paths") or min(10**4, max_paths)
    if min_paths > max_paths:
        raise ValueError(f"min_paths, {min_paths:,}, must not be above max_paths, {max_paths:,}.")
    atols, rtols = np.array(pairs).T
    return Goal(atols, rtols, confidence, min_paths, max_paths, options.get("path_growth", 120.0))
