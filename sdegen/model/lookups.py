"""The values of tables, as SymPy functions."""

import weakref
from collections.abc import Sequence
from typing import Any, ClassVar

import sympy as sp

from sdegen.common.tables import TableData
from sdegen.errors import ModelError

_FUNCTIONS: weakref.WeakValueDictionary[Any, Any] = weakref.WeakValueDictionary()


class TableFunction(sp.Function):
    """A function that calls the method `part` of a `TableData`, with `numbers` and its arguments.

    Each table gets a subclass, so that a node's `args` hold only its arguments.
    """

    table: ClassVar[TableData]
    numbers: ClassVar[tuple[int, ...]]
    part: ClassVar[str]
    is_real = True
    is_number = False  # even at a number, as a call can replace the data

    @classmethod
    def of(cls, table: TableData, numbers: Sequence[int], *arguments: sp.Expr) -> Any:
        """This function of one table, at these arguments."""
        key = cls.__name__, table.digest, tuple(numbers)
        if (function := _FUNCTIONS.get(key)) is None:
            fields = {"table": table, "numbers": tuple(numbers)}
            function = _FUNCTIONS[key] = type(f"{cls.part} {table.name} {key[2]}", (cls,), fields)
        return function(*arguments)

    @classmethod
    def _should_evalf(cls, argument: sp.Expr) -> int:
        return -1

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        kind: Any = type(self).__base__
        return kind.of, (self.table, self.numbers, *self.args)

    def _eval_evalf(self, precision: int) -> sp.Float | None:
        """Evaluate it with the table's default data."""
        try:
            arguments = [float(argument) for argument in self.args]
        except TypeError:
            return None
        return sp.Float(float(getattr(self.table, self.part)(self.numbers, *arguments)))


class Lookup(TableFunction):
    """The table's value, differentiated `numbers[k]` times by argument k."""

    part = "lookup"

    def jumps_along(self, axis: int) -> bool:
        """Whether it is constant between the knots of this axis."""
        return self.numbers[axis] >= self.table.degree

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        """The derivative between the knots, which leaves out any jumps."""
        if self.jumps_along(argindex - 1):
            return sp.S.Zero
        return self._differentiated(argindex)

    def _differentiated(self, argindex: int) -> sp.Expr:
        orders = [order + (k == argindex) for k, order in enumerate(self.numbers, 1)]
        return Lookup.of(self.table, orders, *self.args)

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        """Refuse the user's `diff` of a table that jumps, as it would lose the impulses."""
        if any(
            self.jumps_along(k) and argument.has(variable) for k, argument in enumerate(self.args)
        ):
            raise ModelError(
                f"{self} jumps at its knots, so its derivative by {variable} is a train of "
                f"impulses. Give the table {self.table.name!r} a smoother kind, or write the "
                "impulses as events."
            )
        return super()._eval_derivative(variable)

    def _sympystr(self, printer: Any) -> str:
        marks = "'" * sum(self.numbers) if len(self.args) == 1 else self._by_arguments("_{}")
        return f"{self.table.name}{marks}({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name = printer._print(sp.Symbol(self.table.name))
        arguments = ", ".join(map(printer._print, self.args))
        text = self._by_arguments(r"\partial_{{{}}} ") + rf"{name}\left({arguments}\right)"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _by_arguments(self, mark: str) -> str:
        return "".join(mark.format(k) * order for k, order in enumerate(self.numbers, 1))


class Smeared(Lookup):
    """A linear table's slope, whose jumps count as a second derivative.

    Noise carries a path over many knots in a step, and feels the curve that they lie on. Without
    that term of L0, a finely sampled function would converge far more slowly than its formula.
    """

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        """See `bends` in sdegen/common/table_axis.py."""
        return self._differentiated(argindex)
