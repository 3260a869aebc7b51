"""Tells whether the conditions of a <piecewise> with no <otherwise> leave a gap."""

from collections.abc import Sequence

import sympy as sp
from sympy.core.relational import Relational

from sdegen.model.sharing import found_in

_MOST_COMPARISONS = 100  # the search may take a time that is exponential in their number


def covers_all_cases(tests: Sequence[sp.Basic], time: sp.Expr) -> bool:
    """Whether one must hold, as each pair of sides is below, at or above the other."""
    comparisons = found_in(sp.Or(*tests), Relational)
    if len(comparisons) > _MOST_COMPARISONS:
        return False
    signs: dict[sp.Expr, tuple[sp.Basic, sp.Basic]] = {time: (sp.false, sp.Dummy())}
    rule = {}
    for written in comparisons:
        is_turned = (written.lhs - written.rhs).could_extract_minus_sign()
        test = written.reversed if is_turned else written
        below, above = signs.setdefault(test.lhs - test.rhs, (sp.Dummy(), sp.Dummy()))
        outcomes = {"<": below, ">": above, "<=": ~above, ">=": ~below, "!=": below | above}
        rule[written] = outcomes.get(test.rel_op, ~below & ~above)
    possible = sp.And(*(~below | ~above for below, above in signs.values()))
    return not sp.satisfiable(possible & ~sp.Or(*tests).xreplace(rule))
