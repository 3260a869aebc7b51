"""Sorts the changes that a jump makes into whole numbers and the rest."""

from typing import NamedTuple

import sympy as sp

from sdegen.symbolic.derive import Derivation


class Sizes(NamedTuple):
    """The changes that one process's jump makes, keyed by state index."""

    whole: dict[int, float]  # these can neither fail, nor need a draw, nor be rounded
    computed: dict[int, sp.Expr]  # the state's new value


def sizes_of(derivation: Derivation) -> list[Sizes]:
    """The jump sizes of each counting process."""
    assert derivation.path is not None
    model = derivation.ito.model
    indices = model.state_indices
    found = []
    for jump, effect in zip(model.jumps, derivation.path.effects[-len(model.jumps) :], strict=True):
        whole = {
            i: float(size)
            for i, size in jump.sizes.items()
            if _is_whole(size) and i not in model.walls
        }
        computed = {
            indices[state]: value for state, value in effect.items() if indices[state] not in whole
        }
        found.append(Sizes(whole, computed))
    return found


def _is_whole(size: sp.Expr) -> bool:
    return bool(size.is_Number and size != 0 and float(size).is_integer() and abs(size) < 2**40)
