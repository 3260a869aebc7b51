"""The operations over many operands, which a loop can compute one operand at a time."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

Operand = TypeVar("Operand")
Apply = Callable[..., Operand]  # an operation, then its operands

LONG = 8  # fewer terms or statements than this are not worth a loop
NORM_KIND = "c->norm"


class Fold(NamedTuple):
    """A reduction whose operands may be reordered and regrouped freely."""

    step: str  # the operation that takes in one more
    start: float


FOLDS = {
    "dot": Fold("+", 0.0),  # its operands are the two factors of each term
    "sum": Fold("+", 0.0),
    "product": Fold("*", 1.0),
    "max": Fold("vmax", -math.inf),
    "min": Fold("vmin", math.inf),
    "max_or_nan": Fold("vmax_or_nan", -math.inf),
    "min_or_nan": Fold("vmin_or_nan", math.inf),
    "max_norm": Fold("vmax_abs", 0.0),
    "norm": Fold("norm_add", 0.0),  # of sizes, in the norm NORM_KIND
}


def stepped(
    fold: str, total: Operand, entry: Operand, apply: Apply[Operand], kind: Operand
) -> Operand:
    """Adds one entry to the running total of a fold."""
    step = FOLDS[fold].step
    if fold == "norm":
        return apply(step, kind, total, entry)
    # vmax gives its second operand if either is NaN, so it passes over an entry that is.
    return apply(step, entry, total) if fold == "max" else apply(step, total, entry)


def finished(fold: str, total: Operand, apply: Apply[Operand], kind: Operand) -> Operand:
    """The fold's value, from its total after the last entry."""
    return apply("norm_root", kind, total) if fold == "norm" else total


def chained(
    fold: str, entries: Sequence[Operand], apply: Apply[Operand], start: Operand, kind: Operand
) -> Operand:
    """The fold written out. For "dot", the entries are the products."""
    total, *rest = [start, *entries] if fold in ("norm", "max") else entries
    for entry in rest:
        total = stepped(fold, total, entry, apply, kind)
    return finished(fold, total, apply, kind)
