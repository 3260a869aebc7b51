"""The base of quantities of the path and of statistics."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import sympy as sp

Show = Callable[[sp.Basic], str]


def as_typed(operand: sp.Basic) -> sp.Basic:
    """A condition that stands for a number has become a choice between 1 and 0."""
    if isinstance(operand, sp.Piecewise) and operand.args[1:] == ((0, True),):
        value, condition = operand.args[0]
        return condition if value == 1 else operand
    return operand


class Call(sp.Symbol):
    """To SymPy it is a symbol. A function would have a Piecewise folded out of its argument."""

    function: str
    operands: tuple[sp.Basic, ...]

    def __new__(cls, function: str, *operands: sp.Basic) -> Self:
        shown = cls._listed(function, operands, lambda own: sp.sstr(as_typed(own), full_prec=False))
        reality = "extended_real" if function == "first_time" else "real"
        own: Self = sp.Symbol.__xnew__(cls, f"{function}({shown})", **{reality: True})
        own.function, own.operands = function, operands
        return own

    @classmethod
    def _listed(cls, function: str, operands: Sequence[sp.Basic], show: Show) -> str:
        return ", ".join(map(show, operands))

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.function, *self.operands), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.name, *self.operands

    @property
    def free_symbols(self) -> set[sp.Basic]:
        """With those of its operands, so that `subs` and `Sum` reach them."""
        return {self}.union(*(operand.free_symbols for operand in self.operands))

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> Self:
        return type(self)(self.function, *(operand.subs(old, new) for operand in self.operands))

    def _xreplace(self, rule: Any) -> tuple[sp.Basic, bool]:
        if self in rule:
            return rule[self], True
        changed = type(self)(self.function, *(own.xreplace(rule) for own in self.operands))
        return changed, changed != self

    def _latex(self, printer: Any) -> str:
        name = self.function.replace("_", r"\_")
        shown = self._listed(self.function, self.operands, printer._print)
        return rf"\operatorname{{{name}}}\left({shown}\right)"
