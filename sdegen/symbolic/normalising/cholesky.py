"""Writes correlated noises as mixtures of independent ones."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from sdegen.limits import FACTOR, PRODUCTS, check_size
from sdegen.model.arithmetic import scaled
from sdegen.model.symbols import Slot, slot
from sdegen.symbolic.algebra.nodes import Select, above
from sdegen.symbolic.operators.mixing import LONG_ROW, total

# A pivot below this is 0 up to rounding: the noise is a mixture of the earlier ones alone.
_SMALLEST_PIVOT = 1e-12

_Entries = Mapping[tuple[int, int], sp.Expr]
_Factor = list[dict[int, sp.Expr]]


def decorrelate(
    diffusion: _Entries, correlation: _Entries, noises: int
) -> tuple[dict[tuple[int, int], sp.Expr], dict[Slot, sp.Expr]]:
    """The diffusion times the Cholesky factor, and the definitions of the factor's entries."""
    first_partners = list(range(noises))
    for k, j in correlation:
        first_partners[k] = min(first_partners[k], j)
    widths = [k - j for k, j in enumerate(first_partners)]
    definitions: dict[Slot, sp.Expr] = {}
    if max(widths, default=0) >= LONG_ROW and all(rho.is_number for rho in correlation.values()):
        factor = _numeric_cholesky(correlation, first_partners)
    else:
        factor = _cholesky(correlation, first_partners, definitions)
    check_size(PRODUCTS, sum(len(factor[k]) for _, k in diffusion))
    terms = defaultdict(list)
    for (i, k), entry in diffusion.items():
        for j, weight in factor[k].items():
            terms[i, j].append(scaled(weight, entry) if weight.is_Float else entry * weight)
    mixed = {position: sp.Add(*terms[position]) for position in sorted(terms)}
    return {position: entry for position, entry in mixed.items() if entry != 0}, definitions


def _numeric_cholesky(correlation: _Entries, first_partners: Sequence[int]) -> _Factor:
    """The factor in doubles. Sums are exactly rounded, so every machine gets the same source."""
    matrix, entries = np.zeros((len(first_partners),) * 2), 0
    for position, value in correlation.items():
        matrix[position] = float(value)
    for k, (row, first) in enumerate(zip(matrix, first_partners, strict=True)):
        for j in range(first, k):
            products = row[first:j] * matrix[j, first:j]
            rest = row[j] - math.fsum(products[products != 0].tolist())
            row[j] = rest / matrix[j, j] if matrix[j, j] else 0
        pivot = 1 - math.fsum(row[first:k] ** 2)
        row[k] = math.sqrt(pivot) if pivot > _SMALLEST_PIVOT else 0
        entries += int(np.count_nonzero(row[:k]))
        check_size(FACTOR, entries)
    return [
        {int(j): sp.S.One if row[j] == 1 else sp.Float(row[j]) for j in np.flatnonzero(row)}
        for row in matrix
    ]


def _cholesky(
    correlation: _Entries, first_partners: Sequence[int], definitions: dict[Slot, sp.Expr]
) -> _Factor:
    known: dict[sp.Expr, Slot] = {}

    def named(value: sp.Expr) -> sp.Expr:
        # Each entry uses all the earlier ones, so written out they would grow exponentially.
        if value.is_Atom or value.is_number:
            return value if value.count_ops() <= 3 else value.evalf(17)
        if value not in known:
            known[value] = slot("chol", len(definitions))
            definitions[known[value]] = value
        return known[value]

    factor: _Factor = []
    entries = products = 0
    for k, first in enumerate(first_partners):
        row: dict[int, sp.Expr] = {}
        for j in range(first, k):
            pairs = [(weight, factor[j][n]) for n, weight in row.items() if n in factor[j]]
            rest, diagonal = correlation.get((k, j), 0) - total(pairs), factor[j].get(j, sp.S.Zero)
            if rest != 0 and diagonal != 0:
                row[j] = named(Select(_exceeds(diagonal, 0), rest / diagonal, 0))
            products += len(pairs)
        pivot = 1 - total([(weight, weight) for weight in row.values()])
        entries += len(row)
        check_size(FACTOR, entries)
        check_size(PRODUCTS, products)
        row[k] = named(Select(_exceeds(pivot, _SMALLEST_PIVOT), sp.sqrt(pivot), 0))
        factor.append({j: weight for j, weight in row.items() if weight != 0})
    return factor


def _exceeds(value: sp.Expr, least: float) -> sp.Basic:
    return sp.Gt(value, least) if value.is_number else above(value, least)
