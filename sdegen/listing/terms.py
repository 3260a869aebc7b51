"""The operator terms that are not 0."""

from collections.abc import Iterator
from itertools import islice

import sympy as sp

from sdegen.listing.labels import Label, filled, label_of
from sdegen.listing.sections import Equation, Phrase, Row, Section
from sdegen.listing.subject import Subject
from sdegen.model.sharing import is_large, nodes_of
from sdegen.symbolic.algebra.nodes import Dot

DRIFT = Label("b", "b")
_MOST_TERMS, _MOST_TERMS_IF_LARGE = 36, 6  # in a summary
_MOST_NODES = 12  # of a product that is repeated in full
_MOST_EXPLAINED = 3  # noises


def l0(coefficient: Label) -> Label:
    """The label of L₀ applied to `coefficient`."""
    return filled("L0 %s", "L_{0} %s", coefficient)


def operator_terms(subject: Subject) -> Section:
    """The nonzero operator terms. A summary has only those of the first few states."""
    summary, by_state = subject.summary, subject.derivation.terms.by_state
    most = _MOST_TERMS_IF_LARGE if subject.derivation.terms.large else _MOST_TERMS
    states = [i for i, terms in enumerate(by_state) if terms.drift != 0 or terms.sigma]
    equations: list[Equation] = []
    gaps: list[Row] = []
    for index, i in enumerate(states):
        state_equations = [*_terms_of(subject, i)]
        if summary.full or len(equations) + len(state_equations) <= most:
            equations += state_equations
            continue
        left = [label_of(subject.state_name(j)) for j in states[index:]]
        if not equations:
            equations = state_equations[:most]
            gaps.append(
                [*summary.gap(f"{len(state_equations) - most:,} more terms of "), left.pop(0)]
            )
        if left:
            gaps.append([*summary.gap("the terms of "), *summary.listed(left)])
        break
    if not equations:
        return Section("")
    drifts = {subject.value(by_state[i].drift): i for i in reversed(states)}
    cited = {drift: subject.of_state(DRIFT, i) for drift, i in drifts.items() if _is_sum(drift)}
    rows = [*_without_repeats(equations), *gaps]
    return Section("Operator terms", rows, notes=[_legend(subject)], cited=cited, derived=True)


def _terms_of(subject: Subject, i: int) -> Iterator[Equation]:
    operators, noises = subject.operators, subject.noises
    coefficients = {DRIFT: subject.model.drift[i]}
    coefficients |= {noises.sigma(k): entry for k, entry in operators.mixed_rows[i].items()}
    for vector, coefficient in coefficients.items():
        label = subject.of_state(vector, i)
        if (value := operators.l0(coefficient)) != 0:
            yield Equation(l0(label), value)
        for k, value in operators.mixed_lk(coefficient).items():
            if value != 0:
                yield Equation(noises.lk(k, label), value)


def _without_repeats(equations: list[Equation]) -> Iterator[Equation]:
    """A long term that equals an earlier one, up to its sign, is given as that one."""
    earlier: dict[sp.Expr, sp.Expr] = {}
    for label, value in equations:
        yield Equation(label, earlier.get(value, value))
        if _is_sum(value) or any(True for _ in islice(nodes_of([value]), _MOST_NODES, None)):
            earlier.setdefault(value, label)
            if not is_large(value):
                earlier.setdefault(-value, -label)


def _is_sum(value: sp.Expr) -> bool:
    return bool(value.is_Add or isinstance(value, Dot))


def _legend(subject: Subject) -> Phrase:
    noises, by_state = subject.noises, subject.derivation.terms.by_state
    used = sorted({k for terms in by_state for k in terms.sigma})
    if not used:
        return ["b is the drift, and L0 the derivative along the path."]
    sigmas = [[noises.sigma(k), " of ", noises.increments[k]] for k in used[:_MOST_EXPLAINED]]
    more = ["so on"] * (len(used) > _MOST_EXPLAINED)
    return [
        *subject.summary.listed(["b is the coefficient of dt", *sigmas, *more]),
        ". L0 is the generator and Lk the derivative along σk. Zeros are left out.",
    ]
