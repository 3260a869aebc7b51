"""Removes the singularities that cancel between factors, between terms or within a power."""

import contextlib
from collections import defaultdict
from collections.abc import Mapping, Sequence

import sympy as sp

from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import Stable
from sdegen.symbolic.algebra.walk import Change, as_written
from sdegen.symbolic.stable.polynomials import Intractable, term_of
from sdegen.symbolic.stable.series import Series, depends, order_at
from sdegen.symbolic.stable.window import Window
from sdegen.symbolic.stable.zeros import Zero, possible_poles


def cancel_in_product(factors: Sequence[sp.Expr], stabilise: Change) -> Sequence[sp.Expr]:
    """The factors, with those whose zeros and poles cancel made one."""
    # A factor may hold several written ones, and one of those may vanish at several zeros.
    parts = [(part, f) for f in factors for part in sp.Mul.make_args(as_written(f))]
    holders = {factor: factor for factor in factors}
    for zero in dict.fromkeys(zero for part, _ in parts for zero in possible_poles(part)):
        involved = [(part, factor) for part, factor in parts if depends(part, zero.pivot)]
        compound = sum(_is_compound(part) for part, _ in involved)
        if len(involved) < 2 or (zero.root != 0 and compound < 2):
            continue
        orders = [(order, factor) for part, factor in involved if (order := order_at(part, zero))]
        if all(order > 0 for order, _ in orders) or sum(order for order, _ in orders) < 0:
            continue
        with contextlib.suppress(Intractable):
            group = list(dict.fromkeys(holders[factor] for _, factor in orders))
            series = Window(as_written(sp.Mul(*group)), zero, stabilise).series
            free = (
                f for f in factors if holders[f] is f and not depends(as_written(f), zero.pivot)
            )
            group += [factor for factor in free if _cancels(as_written(factor), series)]
            patched = _patched(sp.Mul(*group), zero, stabilise)
            holders |= {factor: patched for factor, holder in holders.items() if holder in group}
    return _merged(factors, holders)


def cancel_in_sum(terms: Sequence[sp.Expr], stabilise: Change) -> Sequence[sp.Expr]:
    """The terms, with those whose poles cancel made one."""
    suspects: dict[Zero, dict[sp.Expr, Zero]] = defaultdict(dict)
    for term in terms:
        for zero in possible_poles(as_written(term)):
            suspects[zero.place][term] = zero
    holders = {term: term for term in terms}  # a term may have poles at several zeros
    for found in suspects.values():
        zero = next(iter(found.values()))
        if len(found) < 2 or not any(_is_compound_in(term, zero.pivot) for term in found):
            continue
        poles = [term for term in found if (order_at(as_written(term), zero) or 0) < 0]
        group = list(dict.fromkeys(holders[term] for term in poles))
        if len(poles) < 2 or not _is_regular(sp.Add(*group), zero):
            continue
        # What all the terms share stays outside, where it can be seen to be a factor.
        shared = set.intersection(*(set(sp.Mul.make_args(term)) for term in group))
        outside = sp.Mul(*(f for f in shared if not symbols_in(f) & symbols_in(zero.pivot)))
        with contextlib.suppress(Intractable):
            patched = outside * _patched(sp.Add(*(t / outside for t in group)), zero, stabilise)
            holders |= {term: patched for term, holder in holders.items() if holder in group}
    return _merged(terms, holders)


def cancel_in_power(power: sp.Expr, stabilise: Change) -> sp.Expr:
    """`power`, with its limit where the base tends to 1 and the exponent to infinity."""
    written = as_written(power)
    for zero in possible_poles(written.exp) if written.is_Pow else ():
        if depends(written.base, zero.pivot) and (order_at(written.exp, zero) or 0) < 0:
            with contextlib.suppress(Intractable):
                power = _patched(power, zero, stabilise) if _is_regular(power, zero) else power
    return power


def has_pole_in_a_part(node: sp.Expr) -> bool:
    """Whether a term or a factor of `node` is infinite somewhere, though `node` need not be."""
    return any(
        (order_at(part, zero) or 0) < 0 for part in node.args for zero in possible_poles(part)
    )


def _merged(parts: Sequence[sp.Expr], holders: Mapping[sp.Expr, sp.Expr]) -> Sequence[sp.Expr]:
    # An unevaluated sum or product may hold one part twice.
    return list(dict.fromkeys(holders.values())) if len(holders) == len(parts) else parts


def _patched(node: sp.Expr, zero: Zero, stabilise: Change) -> sp.Expr:
    written = as_written(node)
    window = Window(written, zero, stabilise)
    if window.series.order < 0:
        raise Intractable
    outside = node.formula if isinstance(node, Stable) else node
    return Stable(written, window.formula(outside))


def _is_regular(node: sp.Expr, zero: Zero) -> bool:
    order = order_at(as_written(node), zero)
    return order is not None and order >= 0


def _is_compound(factor: sp.Expr) -> bool:
    """Whether `factor` is more than a plain power of a symbol."""
    return not (factor.base if factor.is_Pow and factor.exp.is_Number else factor).is_Atom


def _is_compound_in(term: sp.Expr, pivot: sp.Expr) -> bool:
    return any(_is_compound(f) and depends(as_written(f), pivot) for f in sp.Mul.make_args(term))


def _cancels(factor: sp.Expr, series: Series) -> bool:
    """Whether `factor` undoes a part of the series' variable, as 1/t does in sin(a t) / (a t)."""
    inside = {atom for small in series.small for atom, _ in small.monomial}
    return any(
        atom in inside and all(dict(lead).get(atom, 0) * power < 0 for lead in series.terms[0])
        for monomial in term_of(factor)
        for atom, power in monomial
    )
