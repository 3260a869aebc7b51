"""Counting processes, as users write them in differentials."""

from typing import Any

import sympy as sp

from sdegen.errors import ModelError
from sdegen.model.expressions import as_expression
from sdegen.model.symbols import Increment


class Count(Increment):
    """The increment of a counting process, which carries its rate."""

    rate: sp.Expr

    def __new__(cls, name: str, rate: sp.Expr) -> "Count":
        count: Count = sp.Symbol.__xnew__(cls, name, real=True)
        count.rate = rate
        return count

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.name, self.rate), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.name, self.rate

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> "Count":
        return Count(self.name, self.rate.subs(old, new))


def poisson(name: str, rate: Any) -> Count:
    """The increment dN of a counting process, which is not compensated.

    Its coefficient is the jump, taken at the state before it. The rate may use states, parameters
    and `t`. One name is one process.

    Example:
        >>> from sympy.abc import n
        >>> model = SDE({n: poisson("birth", 2) - poisson("death", 0.1 * n)}, initial=0)
    """
    if not isinstance(name, str) or not name.strip() or name == "t":
        raise ModelError(f'poisson() takes a name and a rate, as in poisson("N", 2), not {name!r}.')
    return Count("d" + name, as_expression(rate, f"The rate of {name!r}"))
