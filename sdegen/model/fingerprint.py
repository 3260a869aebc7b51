"""Tells one model from another, whatever its parameters' values and its tables' data."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from sdegen.model.record import Model
from sdegen.model.sharing import digest, digest_of

_FIELDS = ("states", "drift", "diffusion", "initial", "observables", "correlation", "calculus")


def fingerprint(model: Model) -> str:
    """A hash of what the user wrote. Stored results hold it, so it must never change."""

    def of(value: Any) -> str:
        if isinstance(value, Mapping | tuple):
            return digest([*map(of, value.items() if isinstance(value, Mapping) else value)])
        return digest_of(value) if isinstance(value, sp.Basic) else str(value)

    events = [(e.condition, e.times, e.period, e.assignments, e.stop, e.once) for e in model.events]
    jumps = [(jump.rate, jump.sizes) for jump in model.jumps]
    fields = [getattr(model, name) for name in _FIELDS]
    kinds = [table.kind for table in model.tables]
    return of((*fields, model.bounds, model.walls, *events, *jumps, *kinds))
