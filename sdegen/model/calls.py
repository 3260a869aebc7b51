"""The base of quantities of the path and of statistics."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import sympy as sp

Show = Callable[[sp.Basic], str]


def as_typed(operand: sp.Basic) -> sp.Basic:
    """Turn Piecewise((1, c), (0, True)) back into the condition c that the user typed."""
    if isinstance(operand, sp.Piecewise) and operand.args[1:] == ((0, True),):
        value, condition = operand.args[0]
        return condition if value == 1 else operand
    return operand


class Call(sp.Symbol):
    """A call such as `running_max(x)`, which SymPy treats as one symbol.

    If it were a function, SymPy would move a Piecewise out of its argument.
    """

    function: str
    operands: tuple[sp.Basic, ...]

    def __new__(cls, function: str, *operands: sp.Basic) -> Self:
        shown = cls._listed(
            function, operands, lambda operand: sp.sstr(as_typed(operand), full_prec=False)
        )
        reality = "extended_real" if function == "first_time" else "real"
        call: Self = sp.Symbol.__xnew__(cls, f"{function}({shown})", **{reality: True})
        call.function, call.operands = function, operands
        return call

    @classmethod
    def _listed(cls, function: str, operands: Sequence[sp.Basic], show: Show) -> str:
        return ", ".join(map(show, operands))

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.function, *self.operands), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.name, *self.operands

    @property
    def free_symbols(self) -> set[sp.Basic]:
        """The call and the symbols of its operands, so that `subs` and `Sum` reach those."""
        return {self}.union(*(operand.free_symbols for operand in self.operands))

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> Self:
        return type(self)(self.function, *(operand.subs(old, new) for operand in self.operands))

    def _xreplace(self, rule: Any) -> tuple[sp.Basic, bool]:
        if self in rule:
            return rule[self], True
        changed = type(self)(self.function, *(operand.xreplace(rule) for operand in self.operands))
        return changed, changed != self

    def _latex(self, printer: Any) -> str:
        name = self.function.replace("_", r"\_")
        shown = self._listed(self.function, self.operands, printer._print)
        return rf"\operatorname{{{name}}}\left({shown}\right)"
