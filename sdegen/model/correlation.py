"""Reads the `correlation` argument."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from sdegen.common.correlations import check_correlations
from sdegen.common.names import suggestion
from sdegen.errors import ModelError
from sdegen.limits import FACTOR, check_size
from sdegen.model.expressions import as_number
from sdegen.model.names import Scope


def read_correlation(
    given: Any, noises: Sequence[sp.Symbol], scope: Scope, defaults: Mapping[sp.Symbol, float]
) -> dict[tuple[int, int], sp.Expr]:
    """The coefficient of each (noise, earlier noise) pair, checked at the default parameters."""
    if given is None:
        return {}
    names = [noise.name for noise in noises]
    check_size(FACTOR, _pairs_in(given, len(names)))
    pairs = given.items() if isinstance(given, Mapping) else _matrix_pairs(given, names, scope)
    correlation: dict[tuple[int, int], sp.Expr] = {}
    for pair, value in pairs:
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise ModelError(f"Each key of correlation must be a pair (dW1, dW2), not {pair!r}.")
        earlier, later = sorted(_position(noise, names) for noise in pair)
        where = f"The correlation of {names[earlier]} and {names[later]}"
        coefficient = _constant(value, where, scope, (names[earlier], names[later]))
        if earlier == later:
            if not (coefficient - 1).is_zero:
                raise ModelError(f"{where} must be 1, not {coefficient}. Leave that pair out.")
        elif correlation.setdefault((later, earlier), coefficient) != coefficient:
            raise ModelError(f"{where} is given twice, with different values. Keep one.")
    correlation = {pair: value for pair, value in correlation.items() if not _is_zero(value)}
    at_defaults = functools.cache(lambda value: as_number(value.subs(defaults), "A correlation"))
    values = [float(rho) if rho.is_Number else at_defaults(rho) for rho in correlation.values()]
    try:
        check_correlations(names, list(correlation), values)
    except ValueError as error:
        raise ModelError(str(error)) from None
    return correlation


def _pairs_in(given: Any, noises: int) -> int:
    """A lower bound on the correlated pairs. A dict may list each twice, and the diagonal."""
    entries = given.values() if isinstance(given, Mapping) else np.array(given, dtype=object).flat
    return (
        sum(isinstance(entry, float | sp.Expr) and bool(entry) for entry in entries) - noises
    ) // 2


def _is_zero(value: sp.Expr) -> bool:
    return bool(not value if value.is_Number else value.is_zero)


def _constant(value: Any, where: str, scope: Scope, pair: tuple[str, str]) -> sp.Expr:
    if isinstance(value, float | sp.Float) and math.isfinite(value) and value:
        return sp.Float(float(value))  # a large matrix has many, and they need no checks
    expression = scope.expression(value, where)
    try:
        return scope.constant(expression, where)
    except ModelError as error:
        first, second = pair
        if first == second:
            raise
        raise ModelError(
            f"{error} For one that varies, leave this pair out and write {second} as "
            f"rho*{first} + sqrt(1 - rho**2)*dZ, with rho = {expression} and an independent "
            'dZ = wiener("Z").'
        ) from None


def _matrix_pairs(given: Any, names: list[str], scope: Scope) -> list[tuple[Any, Any]]:
    matrix = np.array(given, dtype=object)
    if matrix.shape != (len(names), len(names)):
        raise ModelError(
            "correlation must be a dict such as {(dW1, dW2): rho}, "
            f"or a {len(names)} × {len(names)} matrix."
        )
    pairs = []
    for k, j in itertools.combinations_with_replacement(range(len(names)), 2):
        upper, lower = (
            _constant(matrix[at], "A correlation", scope, (names[k], names[j]))
            for at in [(k, j), (j, k)]
        )
        # A matrix estimated from data is symmetric, and has a unit diagonal, only to rounding.
        gap = upper - (1 if k == j else lower)
        if not gap.is_number or abs(gap) > 1e-12:
            raise ModelError(
                f"The correlation matrix must be symmetric with 1 on its diagonal, "
                f"but its entry [{k}, {j}] is {upper}" + ("." if k == j else f", against {lower}.")
            )
        if k != j:
            pairs.append(((k, j), upper))
    return pairs


def _position(noise: Any, names: list[str]) -> int:
    if isinstance(noise, int | np.integer) and 0 <= noise < len(names):
        return int(noise)
    name = str(noise)
    for spelling in (name, "d" + name):
        if spelling in names:
            return names.index(spelling)
    raise ModelError(
        f"correlation names {name}, which is not one of the model's Wiener increments. "
        + suggestion(name, names)
    )
