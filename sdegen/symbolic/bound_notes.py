"""Says where each bound came from, for a build and for `sdegen show`."""

from collections.abc import Iterator

import sympy as sp

from sdegen.common.names import printable
from sdegen.model.notation import text_of
from sdegen.symbolic.algebra.walk import as_written, distinct_nodes
from sdegen.symbolic.ito import ItoForm
from sdegen.symbolic.normalising.bounds import Bound

Wording = tuple[str | sp.Basic, ...]
_CLIPPED = " The noise does not vanish there: a path that crosses it is reported clipped."


def bound_notes(ito: ItoForm, *, inferred_only: bool = False) -> list[str]:
    """One line for each bound: where it came from, and whether paths can cross it."""
    crossed = crossed_bounds(ito)
    notes = [
        _text(bound_wording(ito, bound)) + _CLIPPED * (bound in crossed)
        for bound in shown_bounds(ito)
        if bound.cause is not None or not inferred_only
    ]
    return [*notes, *map(_text, shared_bound_wordings(ito))]


def shown_bounds(ito: ItoForm) -> list[Bound]:
    """Those of the default parameters, and those that only a whole exponent removes."""
    return [bound for bound in ito.bounds if bound.usual or _is_conditional(bound)]


def crossed_bounds(ito: ItoForm) -> set[Bound]:
    """The bounds over which the noise can carry a path."""
    noisy = {i for i, _ in ito.model.diffusion}
    return {
        bound
        for bound in shown_bounds(ito)
        if bound.state in noisy and not bound.noiseless and not _is_walled(ito, bound)
    }


def _is_walled(ito: ItoForm, bound: Bound) -> bool:
    wall = ito.model.walls.get(bound.state, (None, None))[bound.side < 0]
    return wall is not None and bool((bound.side * (wall - place_of(bound))).is_nonnegative)


def place_of(bound: Bound) -> sp.Expr:
    """The bound's value, as it is shown."""
    return as_written(bound.value)


def bound_wording(ito: ItoForm, bound: Bound) -> Wording:
    """One sentence on the bound and where it came from."""
    limit = ito.model.states[bound.state], " >= " if bound.side > 0 else " <= ", place_of(bound)
    if bound.cause is None:
        return "Declared bound ", *limit, "."
    inferred = "Inferred bound ", *limit, " from ", bound.cause
    if _is_conditional(bound):
        return *inferred, ", unless ", bound.cause.exp, " is a whole number."
    return *inferred, "."


def shared_bound_wordings(ito: ItoForm) -> Iterator[Wording]:
    """One sentence for each bound on a sum of states."""
    for total, root in ito.shared_bounds.items():
        yield "Inferred bound ", total, " >= 0 from ", root, "."


def _is_conditional(bound: Bound) -> bool:
    """Whether its cause is a power with a parameter in the exponent, which may be whole."""
    if bound.cause is None or not bound.cause.is_Pow:
        return False
    return sp.floor(bound.cause.exp, evaluate=False) in distinct_nodes([bound.holds])


def _text(wording: Wording) -> str:
    return printable("".join(part if isinstance(part, str) else text_of(part) for part in wording))
