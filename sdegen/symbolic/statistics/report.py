"""The statistics and their tangent equations, for `sdegen show`."""

from collections.abc import Iterator

import sympy as sp

from sdegen.model.notation import text_of
from sdegen.model.sharing import is_large
from sdegen.model.symbols import dt, slot
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.statistics.tangents import differentiated
from sdegen.symbolic.walk import replaced


def statistic_equations(derivation: Derivation) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    """Each observable that is no plain mean."""
    rows = derivation.ito.statistics.rows.items()
    return ((sp.Symbol(name), row.written) for name, row in rows if row.statistics)


def tangent_equations(
    derivation: Derivation, noises: tuple[sp.Symbol, ...], latex: bool
) -> Iterator[tuple[str, sp.Expr]]:
    """The differential of each tangent. The kernel differentiates the step that solves them."""
    if not derivation.tangents:
        return
    ito, keys = derivation.ito, derivation.tangents.keys
    model, names = ito.model, {}
    for j, (i, by) in enumerate(keys):
        below = "".join(f"∂{own}{'₀' * (own in model.states)}" for own in by)
        names[slot("tangent", j)] = sp.Symbol(f"(∂{'²' * (len(by) - 1)}{model.states[i]}/{below})")
    for (i, by), name in zip(keys, [*names.values()], strict=True):
        row = [entry * noises[k] for (state, k), entry in model.diffusion.items() if state == i]
        found = differentiated(ito, keys, [(own, by) for own in (model.drift[i] * dt, *row)])
        values = dict(names)
        for symbol, value in found.definitions.items():
            values[symbol] = replaced(value, values)
        terms = (replaced(own, values) for own in found.values)
        terms = (own if is_large(own) else sp.factor_terms(own) for own in terms)
        yield "d" + text_of(name, latex), sp.Add(*terms)


def method_notes(derivation: Derivation) -> Iterator[str]:
    """How each sensitivity is found."""
    model, plan = derivation.ito.model, derivation.ito.statistics
    outputs, columns = (
        derivation.tangents.outputs if derivation.tangents else {},
        [*model.observables],
    )
    if model.scores:
        yield "Sensitivities to the rates weigh each path by its likelihood ratio."
    for source in plan.sources.values():
        if source.by:
            known = len(outputs[source].by) if source in outputs else 0
            method = "tangents" if known == len(source.by) else "coupled differences"
            method += " of tangents" * (0 < known < len(source.by))
            by = " and ".join(map(str, source.by))
            column = columns[source.column].rstrip()
            yield f"The derivative by {by} of {column} is found by {method}."
