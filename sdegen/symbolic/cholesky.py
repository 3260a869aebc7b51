"""Writes correlated noises as mixtures of independent ones."""

from collections import defaultdict
from collections.abc import Mapping

import sympy as sp

from sdegen.model.symbols import Slot, slot
from sdegen.symbolic.nodes import Select

# A pivot below this is 0 up to rounding: the noise is a mixture of the earlier ones alone.
_SMALLEST_PIVOT = 1e-12


def decorrelate(
    diffusion: Mapping[tuple[int, int], sp.Expr],
    correlation: Mapping[tuple[int, int], sp.Expr],
    noises: int,
) -> tuple[dict[tuple[int, int], sp.Expr], dict[Slot, sp.Expr]]:
    """The diffusion times the Cholesky factor, and the definitions of the factor's entries."""
    definitions: dict[Slot, sp.Expr] = {}
    factor = _cholesky(correlation, noises, definitions)
    terms = defaultdict(list)
    for (i, k), entry in diffusion.items():
        for j, weight in factor[k].items():
            terms[i, j].append(entry * weight)
    mixed = {position: sp.Add(*terms[position]) for position in sorted(terms)}
    return {position: entry for position, entry in mixed.items() if entry != 0}, definitions


def _cholesky(
    correlation: Mapping[tuple[int, int], sp.Expr], noises: int, definitions: dict[Slot, sp.Expr]
) -> list[dict[int, sp.Expr]]:
    def named(value: sp.Expr) -> sp.Expr:
        # Each entry uses all the earlier ones, so written out they would grow exponentially.
        if value.is_Atom or value.is_number:
            return value if value.count_ops() <= 3 else value.evalf(17)
        name = slot("chol", len(definitions))
        definitions[name] = value
        return name

    first_partner = list(range(noises))
    for k, j in correlation:
        first_partner[k] = min(first_partner[k], j)
    factor: list[dict[int, sp.Expr]] = []
    for k in range(noises):
        row: dict[int, sp.Expr] = {}
        for j in range(first_partner[k], k):
            explained = sp.Add(*(weight * factor[j].get(n, 0) for n, weight in row.items()))
            rest, diagonal = correlation.get((k, j), 0) - explained, factor[j].get(j, sp.S.Zero)
            if rest != 0 and diagonal != 0:
                row[j] = named(Select(sp.Gt(diagonal, 0), rest / diagonal, 0))
        pivot = 1 - sp.Add(*(weight**2 for weight in row.values()))
        row[k] = named(Select(sp.Gt(pivot, _SMALLEST_PIVOT), sp.sqrt(pivot), 0))
        factor.append({j: weight for j, weight in row.items() if weight != 0})
    return factor
