"""The compiler's own expression nodes. SymPy treats them as opaque and never rewrites them."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE, precedence

from sdegen.model.sharing import Sealed, extreme


class Node(sp.Expr):
    """A real-valued node that lowering knows."""

    is_commutative = True
    is_number = False

    def __new__(cls, *arguments: Any) -> Any:
        exact = (
            argument if isinstance(argument, sp.Basic) else sp.sympify(argument)
            for argument in arguments
        )
        return super().__new__(cls, *exact)


class Select(Node):
    """Select(condition, a, b) is a where the condition holds and b elsewhere."""

    def __new__(cls, condition: Any, a: Any, b: Any) -> Any:
        a, b = sp.sympify(a), sp.sympify(b)
        if condition is sp.true or a == b:
            return a
        return b if condition is sp.false else super().__new__(cls, condition, a, b)

    def as_piecewise(self) -> sp.Piecewise:
        """The same choice in SymPy's notation."""
        pairs, rest = [], self
        while isinstance(rest, Select):
            pairs.append((rest.args[1], rest.args[0]))
            rest = rest.args[2]
        return sp.Piecewise(*pairs, (rest, True), evaluate=False)

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(self.as_piecewise()))

    _latex = _sympystr


def is_gate(factor: sp.Expr) -> bool:
    """Whether `factor` switches a product off, as Heaviside(x) does in Heaviside(x) * sqrt(x)."""
    base = factor.base if factor.is_Pow and factor.exp.is_positive else factor
    return isinstance(base, Select) and any(arm == 0 or is_gate(arm) for arm in base.args[1:])


class Dot(Sealed):
    """Dot(a, b, c, d, ...) is a b + c d + ..., at a hundredth of SymPy's cost to build it."""

    def __new__(cls, *factors: sp.Expr) -> Any:
        kept: list[sp.Expr] = []
        numbers = []
        for a, b in zip(factors[::2], factors[1::2], strict=True):
            if a is sp.S.Zero or b is sp.S.Zero:
                continue
            if a.is_Number and b.is_Number and len(factors) > 2:
                numbers.append(float(a) * float(b))
            else:
                kept += a, b
        if number := math.fsum(numbers) if all(map(math.isfinite, numbers)) else sum(numbers):
            kept += sp.S.One, sp.Float(number)
        if len(kept) == 2:
            a, b = kept
            if a is sp.S.One or b is sp.S.One:
                return b if a is sp.S.One else a
            if a.is_Number and b.is_Number:
                return a * b
        return super().__new__(cls, *kept) if kept else sp.S.Zero

    @property
    def pairs(self) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """The two factors of each term."""
        return zip(self.args[::2], self.args[1::2], strict=True)

    def as_sum(self) -> sp.Expr:
        """The same sum in SymPy's own nodes."""
        return sp.Add(*(a * b for a, b in self.pairs))

    def _eval_evalf(self, precision: int) -> sp.Expr | None:
        return self.as_sum()._eval_evalf(precision)

    def _sympystr(self, printer: Any) -> str:
        return self._text(printer, "*", "({})")

    def _latex(self, printer: Any) -> str:
        return self._text(printer, r" \cdot ", r"\left({}\right)")

    @property
    def precedence(self) -> int:
        """For SymPy's printers."""
        return int(PRECEDENCE["Add"])

    def _text(self, printer: Any, times: str, brackets: str) -> str:
        def factor(value: sp.Expr, first: bool) -> str:
            text = str(printer._print(value))
            plain = value.is_Number and (first or text[0] != "-")
            return text if plain or precedence(value) > PRECEDENCE["Add"] else brackets.format(text)

        terms = (
            factor(b, True) if a is sp.S.One else factor(a, True) + times + factor(b, False)
            for a, b in self.pairs
        )
        first, *others = terms
        return first + "".join(
            f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in others
        )


def dot(pairs: Iterable[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
    """The sum of these products."""
    return Dot(*[factor for pair in pairs for factor in pair])


class Norm(Node):
    """The norm of its arguments. Which norm is chosen at run time."""

    def __new__(cls, *entries: Any) -> Any:
        nonzero = [entry for entry in entries if entry != 0]
        return super().__new__(cls, *nonzero) if nonzero else sp.S.Zero

    def _sympystr(self, printer: Any) -> str:
        inner = ", ".join(printer._print(entry) for entry in self.args)
        return f"Abs({inner})" if len(self.args) == 1 else f"norm({inner})"

    def _latex(self, printer: Any) -> str:
        bar = "|" if len(self.args) == 1 else r"\|"
        inner = r",\ ".join(printer._print(entry) for entry in self.args)
        return rf"\left{bar} {inner} \right{bar}"


class Largest(Node):
    """The largest of 0 and its arguments. One that is NaN, as in a branch not taken, is ignored."""

    def __new__(cls, *entries: Any) -> Any:
        nonzero = [sp.sympify(entry) for entry in dict.fromkeys(entries) if entry != 0]
        return super().__new__(cls, *nonzero) if nonzero else sp.S.Zero

    def _sympystr(self, printer: Any) -> str:
        return "max(" + ", ".join(printer._print(entry) for entry in self.args) + ")"

    def _latex(self, printer: Any) -> str:
        return r"\max\left(" + ", ".join(printer._print(entry) for entry in self.args) + r"\right)"


class Clip(Node):
    """Clip(x, lower, upper). A NaN in x stays, and a NaN bound is no bound."""


class NearShare(Node):
    """A call of `near_share` in templates/c/near_bound.h."""


class FinerGrid(Node):
    """A call of `finer_grid` in templates/c/grid.h."""


class OnGrid(Node):
    """A call of `on_grid` in templates/c/grid.h."""


class Opaque(Node):
    """Its argument, hidden so that SymPy does not evaluate the formula around it."""


class Stable(Node):
    """Stable(written, formula) is printed and analysed as `written`, and computed as `formula`.

    The two are equal on paper. `Branch`, `Horner` and `Muted` stand only in such a formula.
    """

    def __new__(cls, written: sp.Expr, formula: sp.Expr) -> Any:
        if written == formula or written == 0 or formula == 0:
            return written if written == 0 else formula
        return super().__new__(cls, written, formula)

    @property
    def written(self) -> sp.Expr:
        """What the user wrote, or its derivative."""
        return self.args[0]

    @property
    def formula(self) -> sp.Expr:
        """The same function in a form that survives floating point."""
        return self.args[1]

    @property
    def precedence(self) -> int:
        """The precedence for SymPy's printers, which cannot see a sum or a sign inside."""
        return int(PRECEDENCE["Atom"] if self._is_bracketed() else precedence(self.written))

    def _is_bracketed(self) -> bool:
        return bool(precedence(self.written) <= PRECEDENCE["Add"])

    def _sympystr(self, printer: Any) -> str:
        text = str(printer._print(self.written))
        return f"({text})" if self._is_bracketed() else text

    def _latex(self, printer: Any) -> str:
        text = str(printer._print(self.written))
        return rf"\left({text}\right)" if self._is_bracketed() else text


class Branch(Node):
    """Branch(comparison, a, b) is a where the comparison holds, and b where it fails or is NaN.

    Unlike a `Select` it is no switch: it chooses between two ways to compute one function.
    """

    def __new__(cls, comparison: Any, a: Any, b: Any) -> Any:
        a, b = sp.sympify(a), sp.sympify(b)
        if comparison is sp.true or a == b:
            return a
        return b if comparison is sp.false else super().__new__(cls, comparison, a, b)


class Horner(Node):
    """Horner(u, c0, c1, ...) is c0 + c1 u + ..., with numbers as coefficients."""

    def __new__(cls, variable: sp.Expr, *numbers: sp.Expr) -> Any:
        return super().__new__(cls, variable, *numbers) if len(numbers) > 1 else numbers[0]

    def fdiff(self, _: int) -> sp.Expr:
        """The derivative by u."""
        variable, _constant, *numbers = self.args
        return Horner(variable, *(power * number for power, number in enumerate(numbers, 1)))


class Frozen(Node):
    """The largest of its arguments, as a constant under differentiation."""


class Muted(Node):
    """Muted(value, factor) is 0 where `factor` is 0, else `value`. It has `value`'s derivatives."""


def smallest(a: Any, b: Any) -> sp.Expr:
    """min(a, b), without SymPy's slow attempt to order them."""
    return extreme(sp.Min, [sp.S(a), sp.S(b)])


def above(a: Any, b: Any, *, strictly: bool = True) -> sp.Basic:
    """The comparison, without SymPy's slow attempt to decide it."""
    return (sp.Gt if strictly else sp.Ge)(a, b, evaluate=sp.S(a).is_Number and sp.S(b).is_Number)


def magnitude(value: sp.Expr) -> sp.Expr:
    """|value|, without SymPy's slow search for its sign."""
    return abs(value) if value.is_Number else sp.Abs(value, evaluate=False)
