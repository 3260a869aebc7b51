"""SymPy's printers, for formulas that are already arranged and abbreviated."""

from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from sdegen.common.names import printable
from sdegen.listing.labels import latex_name, text_name
from sdegen.listing.sections import Phrase
from sdegen.model.calls import Call
from sdegen.symbolic.algebra.nodes import Node


class Differential(Node):
    """Differential(a, dt, b, dW, ...) is a dt + b dW + ..."""


class Choice(Node):
    """Choice(a, p, b, q, ..., c) is a if p holds, else b if q does, ..., and else c."""


def pairs_of(node: sp.Basic) -> Iterator[tuple[sp.Basic, sp.Basic]]:
    """Its arguments, two at a time."""
    return zip(node.args[::2], node.args[1::2], strict=False)


def formula_text(formula: sp.Basic) -> str:
    """A formula as one line of text, with no control characters."""
    text = _Text({"order": "none"}).doprint(formula)
    return printable(text[1:-1] if isinstance(formula, Choice) else text)


def phrase_text(phrase: Phrase) -> str:
    """Words and formulas as one line of text, with no control characters."""
    parts = (
        part if isinstance(part, str) else _Text({"order": "none"}).doprint(part) for part in phrase
    )
    return printable("".join(parts))


def formula_latex(formula: sp.Basic) -> str:
    """A formula for LaTeX's mathematical mode."""
    return str(_Latex({"order": "none", "mul_symbol": r" \, "}).doprint(formula))


def _differential(node: Differential, printer: Any, space: str, brackets: str) -> str:
    text = ""
    for coefficient, increment in pairs_of(node):
        negative = not coefficient.is_Add and coefficient.could_extract_minus_sign()
        size = -coefficient if negative else coefficient
        factor = brackets % printer._print(size) if size.is_Add else printer._print(size)
        text += (" - " if negative else " + ") if text else "-" * negative
        text += (factor + space) * (size != 1) + printer._print(increment)
    return text or "0"


class _Text(StrPrinter):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return text_name(symbol.name)

    def _print_Call(self, call: Call) -> str:
        return f"{call.function}({call._listed(call.function, call.operands, self._print)})"

    _print_Quantity = _print_Call  # SymPy has a printer of that name, for its units

    def _print_Differential(self, node: Differential) -> str:
        return _differential(node, self, " ", "(%s)")

    def _print_Choice(self, node: Choice) -> str:
        cases = (f"{self._print(a)} if {self._print(test)} else " for a, test in pairs_of(node))
        return f"({''.join(cases)}{self._print(node.args[-1])})"

    def _print_And(self, node: sp.And) -> str:
        return " and ".join(map(self._operand, node.args))

    def _print_Or(self, node: sp.Or) -> str:
        return " or ".join(map(self._operand, node.args))

    def _print_Not(self, node: sp.Not) -> str:
        return f"not {self._operand(node.args[0])}"

    def _operand(self, condition: sp.Basic) -> str:
        return str(self.parenthesize(condition, PRECEDENCE["And"]))

    def _print_LatticeOp(self, node: sp.Basic) -> str:
        return f"{node.func.__name__}({self.stringify(node.args, ', ')})"


class _Latex(LatexPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return latex_name(symbol.name)

    def _print_Differential(self, node: Differential) -> str:
        return _differential(node, self, r" \, ", r"\left(%s\right)")

    def _print_Choice(self, node: Choice) -> str:
        cases = [rf"{self._print(a)} & \text{{if }} {self._print(p)}" for a, p in pairs_of(node)]
        cases.append(rf"{self._print(node.args[-1])} & \text{{otherwise}}")
        return r"\left(\begin{cases} " + r" \\ ".join(cases) + r" \end{cases}\right)"
