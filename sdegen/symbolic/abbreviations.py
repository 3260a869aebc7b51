"""Names the shared parts of expressions, so that their text follows their graph."""

import sympy as sp

from sdegen.model.sharing import Sealed, Shared, holds_sealed
from sdegen.symbolic.nodes import Dot
from sdegen.symbolic.walk import rebuilt

_MOST_FACTORS = 8  # in a sum of products that is printed in its place, with those within it


class Abbreviations:
    """Gives each expression with the names in it. A name's value uses only earlier ones."""

    def __init__(self) -> None:
        self.values: dict[sp.Symbol, sp.Expr] = {}
        self._done: dict[sp.Basic, sp.Basic] = {}

    def spelt(self, node: sp.Basic) -> sp.Basic:
        """The same, for an expression that needs no name of its own."""
        return rebuilt(node, [*map(self, node.args)]) if isinstance(node, Dot) else self(node)

    def __call__(self, node: sp.Basic) -> sp.Basic:
        if not node.args or not holds_sealed(node):
            return node
        if node not in self._done:
            self._done[node] = self._shortened(node)
        return self._done[node]

    def _shortened(self, node: sp.Basic) -> sp.Basic:
        arguments = [*map(self, node.args)]
        value = arguments[0] if isinstance(node, Shared) else rebuilt(node, arguments)
        if not isinstance(node, Sealed) or (isinstance(node, Dot) and _is_short(value)):
            return value
        name = sp.Symbol(f"shared[{len(self.values)}]")
        self.values[name] = value
        return name


def _is_short(value: sp.Expr) -> bool:
    return len(value.args) <= _MOST_FACTORS and _factors(value) <= _MOST_FACTORS


def _factors(node: sp.Basic) -> int:
    return sum(map(_factors, node.args)) if node.args and holds_sealed(node) else 1
