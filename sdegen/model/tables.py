"""Tables as users write them."""

from typing import Any

import sympy as sp

from sdegen.common.names import suggestion
from sdegen.common.tables import DEGREES, TableData
from sdegen.errors import ModelError
from sdegen.model.expressions import as_expression
from sdegen.model.lookups import Lookup
from sdegen.model.notation import table_summary


class Table:
    """What `table` returns. Call it on expressions, one for each axis."""

    def __init__(self, data: TableData) -> None:
        self._data = data

    def __call__(self, *arguments: Any) -> sp.Expr:
        name, count = self._data.name, len(self._data.knots)
        if len(arguments) != count:
            raise ModelError(
                f"The table {name!r} takes one argument for each of its axes: {count}, "
                f"not {len(arguments)}."
            )
        where = f"An argument of table {name!r}"
        return Lookup.of(self._data, [0] * count, *(as_expression(x, where) for x in arguments))

    def __repr__(self) -> str:
        return f"<{table_summary(self._data)}>"


def table(name: str, axes: Any, values: Any, kind: str = "linear") -> Table:
    """A function of one to three arguments, given by data that `params` can replace.

    Args:
        name: its key in `params`.
        axes: one increasing sequence of knots, or a list of one for each argument. An argument is
            clamped to its axis.
        values: `values[i, j]` belongs to `axes[0][i]` and `axes[1][j]`.
        kind: "linear", "cubic" for the natural spline, or "step", where a value holds from its
            knot up to the next.

    Example:
        >>> from sympy.abc import x
        >>> rate = table("rate", [0, 1, 5], [0.02, 0.03, 0.035])
        >>> model = SDE({x: rate(t) * x * dt + 0.2 * x * wiener("W")}, initial=100)
    """
    name = name.name if isinstance(name, sp.Symbol) else name
    if not isinstance(name, str) or not name:
        raise ModelError(
            f'table() takes a name first, as in table("rate", axes, values), not {name!r:.60}.'
        )
    if not isinstance(kind, str) or kind not in DEGREES:
        raise ModelError(f"The table {name!r} has no kind {kind!r}. {suggestion(kind, DEGREES)}")
    try:
        return Table(TableData(name, kind, axes, values))
    except (TypeError, ValueError) as error:
        raise ModelError(str(error)) from None
