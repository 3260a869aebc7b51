"""Names for intermediate values, so that SymPy does not multiply them out."""

import sympy as sp

from sdegen.model.symbols import slot


class Definitions(dict[sp.Symbol, sp.Expr]):
    """Named intermediate values, in order. Each may use those before it."""

    def named(self, value: sp.Expr) -> sp.Expr:
        """A symbol that stands for `value`."""
        if value.is_Atom:
            return value
        name = slot("defined", len(self))
        self[name] = value
        return name
