"""Tells one model from another, whatever its parameters' values and its tables' data."""

import functools
import hashlib
from collections.abc import Mapping
from typing import Any

import sympy as sp

from sdegen.model.record import Model

_FIELDS = ("states", "drift", "diffusion", "initial", "observables", "correlation", "calculus")


def fingerprint(model: Model) -> str:
    """Results store it, so it rests only on what the user wrote, and must not change."""

    @functools.cache
    def of_node(node: sp.Basic) -> str:
        if not node.args:
            return repr(float(node)) if node.is_Number else getattr(node, "name", None) or str(node)
        parts = [*map(of_node, node.args)]
        unordered = isinstance(node, sp.Add | sp.Mul | sp.And | sp.Or | sp.Max | sp.Min)
        return _digest([type(node).__name__, *(sorted(parts) if unordered else parts)])

    def of(value: Any) -> str:
        if isinstance(value, Mapping | tuple):
            return _digest([*map(of, value.items() if isinstance(value, Mapping) else value)])
        return of_node(value) if isinstance(value, sp.Basic) else str(value)

    events = [(e.condition, e.times, e.period, e.assignments, e.stop, e.once) for e in model.events]
    jumps = [(jump.rate, jump.sizes) for jump in model.jumps]
    fields = [getattr(model, name) for name in _FIELDS]
    return of((*fields, model.bounds, model.walls, *events, *jumps))


def _digest(parts: list[str]) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]
