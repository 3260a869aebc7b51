"""Reactions, as users write them."""

import math
from typing import Any, NamedTuple

import sympy as sp

from sdegen.errors import ModelError
from sdegen.model.expressions import as_expression, written_out
from sdegen.model.keys import name_of
from sdegen.model.notation import text_of
from sdegen.model.record import Side

_HIGHEST_ORDER = 170  # the factorial of any more is beyond a double


class WrittenReaction(NamedTuple):
    """What a reaction takes and makes, how often, and what that adds to each state."""

    name: str  # empty until the model gives it one
    reactants: Side
    products: Side
    rate: sp.Expr
    changes: Side


def reaction(
    reactants: Any, products: Any, k: Any = None, *, rate: Any = None, name: str | None = None
) -> WrittenReaction:
    """One reaction of a `network`.

    Args:
        reactants: 0, or a sum of species times whole numbers.
        products: the same.
        k: a mass-action constant. The rate is `k` times the number of ways to choose the reactants.
        rate: the whole rate, in place of `k`.
        name: of the reaction's counting process, or of its noise.

    Example:
        >>> from sympy.abc import A, B, k
        >>> reaction(2 * A, B, k).rate
        A*k*(A - 1)/2
        >>> inflow = reaction(0, A, rate=10 / (1 + B), name="inflow")
    """
    if name is not None and (not isinstance(name, str) or not name.strip() or name == "t"):
        raise ModelError(f'The name of a reaction must be some text other than "t", not {name!r}.')
    taken, made = _side(reactants, "reactants"), _side(products, "products")
    where = f"the reaction {_side_text(taken)} → {_side_text(made)}"
    if not taken and not made:
        raise ModelError("A reaction has 0 on both sides. Give it a reactant or a product.")
    if (k is None) == (rate is None):
        raise ModelError(
            f"Give {where} either k, its mass-action constant, or rate, its whole rate. "
            f"It has {'neither' if k is None else 'both'}."
        )
    what = f"The {'rate' if k is None else 'constant k'} of {where}"
    given = as_expression(rate if k is None else k, what)
    if given.is_number and given.is_negative:
        raise ModelError(f"{what} is {text_of(given)}. It must not be negative.")
    whole = given if k is None else _mass_action(given, taken, where)
    changes = collected([*((species, -count) for species, count in taken), *made])
    return WrittenReaction(name or "", taken, made, whole, changes)


def collected(terms: list[tuple[sp.Expr, sp.Expr]]) -> Side:
    """One term for each species. Symbols are matched by name."""
    totals: dict[str, tuple[sp.Expr, sp.Expr]] = {}
    for species, count in terms:
        first, total = totals.get(name := name_of(species, "Each species"), (species, sp.S.Zero))
        totals[name] = first, total + count
    return tuple(totals.values())


def _side(given: Any, which: str) -> Side:
    where = f"The sum of a reaction's {which}"
    if isinstance(given, list | tuple | set | dict | str) or given is None:
        raise ModelError(f"{where} is {given!r}. Write it with symbols, as A + 2*B, or as 0.")
    total = written_out(as_expression(given, where))
    terms = []
    for term in [] if total.is_zero else total.as_ordered_terms():
        count, species = term.as_coeff_Mul()
        if species is sp.S.One or species.is_Mul or species.is_Pow:
            raise ModelError(
                f"{where} has the term {text_of(term)}. Each term must be one species times a "
                "whole number, as in A + 2*B. Write 0 for a side with no species."
            )
        if name_of(species, f"Each of a reaction's {which}") == "t":
            raise ModelError(f"{where} holds t, which is time. Give the species another name.")
        if not (count > 0 and float(count).is_integer()):
            raise ModelError(
                f"{where} has {text_of(count)} of {species}. A count must be a positive whole "
                "number. Move a negative one to the other side, and multiply out a fraction."
            )
        terms.append((species, sp.Integer(count)))
    return collected(terms)


def _side_text(side: Side) -> str:
    return " + ".join(str(count * species) for species, count in side) or "0"


def _mass_action(k: sp.Expr, reactants: Side, where: str) -> sp.Expr:
    """One flat product of factors such as n and n - 1, which the kernel computes most cheaply."""
    ways = 1
    for species, count in reactants:
        if count > _HIGHEST_ORDER:
            raise ModelError(
                f"Mass action in {count} of {species} would overflow. Give {where} a rate."
            )
        ways *= math.factorial(count)
    factors = (species - j for species, count in reactants for j in range(count))
    return sp.Mul(k, sp.Rational(1, ways), *factors)
