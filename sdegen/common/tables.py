"""A table's data, and its values by NumPy. sdegen/lowering/tables.py gives the kernel the same."""

import hashlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .description import Array
from .splines import second_derivatives
from .table_axis import Axis
from .table_input import read_axes, read_values

DEGREES = {"linear": 1, "cubic": 3, "step": 0}


class TableData:
    """It never changes, and equals any other with the same name, kind and numbers."""

    def __init__(self, name: str, kind: str, axes: Any, values: Any) -> None:
        """Raises ValueError or TypeError for bad data."""
        self.name, self.kind, self.degree = name, kind, DEGREES[kind]
        self.knots = read_axes(axes, f"table {name!r}")
        self.values = read_values(values, self.knots, f"table {name!r}")
        if self.degree and min(self.values.shape) < 2:
            raise ValueError(
                f"The {kind} table {name!r} has an axis of one knot. Give it at least two."
            )
        digest = hashlib.sha256(ascii((name, kind)).encode())
        for part in self.packed():
            digest.update(part.data)
        self.digest = digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TableData) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return TableData, (self.name, self.kind, self.knots, self.values)

    def plain(self) -> list[Any]:
        """The axes and the values, as `params` takes them and JSON holds them."""
        return [[axis.tolist() for axis in self.knots], self.values.tolist()]

    def packed(self) -> Iterator[Array]:
        """The shape, the knots and the values, as a solver stores them."""
        for part in self.values.shape, *self.knots, self.values:
            yield np.asarray(part, dtype="<f8").ravel()

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        """By argument."""
        return tuple(Axis(knots, self.values, k, self.degree) for k, knots in enumerate(self.knots))

    @cached_property
    def strides(self) -> tuple[int, ...]:
        """By argument: from a knot's place in `entries` to the next one's."""
        shape, each = self.values.shape, 2**self.values.ndim if self.degree > 1 else 1
        return tuple(each * int(np.prod(shape[k + 1 :])) for k in range(len(shape)))

    @cached_property
    def entries(self) -> Array:
        """By knot, its value. A spline adds its second derivatives: bit k of a place is axis k's.

        The zeros at the end stand for the knot after the last, whose weight is 0.
        """
        entries = self.values[..., None]
        for k, knots in enumerate(self.knots if self.degree > 1 else ()):
            bends = second_derivatives(knots, np.moveaxis(entries, k, 0))
            entries = np.concatenate([entries, np.moveaxis(bends, 0, k)], axis=-1)
        return np.append(entries, np.zeros(sum(self.strides)))

    def bent_axis(self, orders: Sequence[int]) -> tuple[int | None, Sequence[int]]:
        """The axis whose `bends` stand in for a second derivative, and the orders that are left."""
        if self.degree != 1 or 2 not in orders:
            return None, orders
        return orders.index(2), [order % 2 for order in orders]

    def lookup(self, orders: Sequence[int], *arguments: Any) -> Any:
        """The value, differentiated so many times by each argument."""
        bent, orders = self.bent_axis(orders)
        entries = self.entries if bent is None else self.axes[bent].bends
        cells = [axis.cell(x) for axis, x in zip(self.axes, arguments, strict=True)]

        def along(k: int, place: Any) -> Any:
            if k == len(cells):
                return entries[place]
            axis, cell, x, stride = self.axes[k], cells[k], arguments[k], self.strides[k]
            place = place + cell * stride
            share = (np.clip(x, axis.first, axis.last) - axis.knots[cell]) * axis.inverse_width[
                cell
            ]
            if not self.degree:
                return along(k + 1, place) + 0 * share
            near = [along(k + 1, place + offset) for offset in (0, stride)]
            if self.degree > 1:
                near += [along(k + 1, place + offset + 2**k) for offset in (0, stride)]
            inside = x >= axis.first
            return piece(
                orders[k], share, inside * axis.inverse_width[cell], inside * axis.width[cell], near
            )

        return along(0, 0)

    def gap(self, axes: Sequence[int], x: Any) -> Any:
        """From the nearest break on one axis, with its sign."""
        axis = self.axes[axes[0]]
        cell = axis.cell(x)
        before, after = x - axis.break_before[cell], x - axis.break_after[cell]
        return np.where(before < -after, before, after)

    def reach(self, axes: Sequence[int], x: Any) -> Any:
        """How far the argument of one axis may move in a step."""
        axis = self.axes[axes[0]]
        cell = axis.cell(x)
        return np.minimum(*[axis.reach[i] + abs(x - axis.starts[i]) for i in (cell, cell + 1)])


def piece(order: int, share: Any, inverse_width: Any, width: Any, near: Sequence[Any]) -> Any:
    """A derivative within one cell, from the values at its ends and a spline's bends there.

    The widths are 0 beyond the axis. It serves arrays and symbols alike.
    """
    left, right, *bends = near
    line = left + share * (right - left) if order == 0 else inverse_width * (right - left)
    if not bends:
        return line
    first, second, rest = *bends, 1 - share
    if order == 0:
        return line - width * width / 6 * share * rest * ((1 + rest) * first + (1 + share) * second)
    if order == 1:
        return line + width / 6 * ((1 - 3 * rest**2) * first + (3 * share**2 - 1) * second)
    return piece(order - 2, share, inverse_width, width, bends)
