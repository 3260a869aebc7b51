"""Abundant molecules, some of which a scarce gene makes."""

import numpy as np
import sympy as sp

from problems.case import Case, case_of_observables
from problems.methods.differences import derivative
from problems.methods.large_chains import law_on_a_box
from problems.methods.moments import moment
from sdegen import SDE, poisson
from sdegen.stats import covariance, sensitivity, variance

on, mRNA, protein, monomers, dimers, spent = sp.symbols("on mRNA protein monomers dimers spent")
make, decay = sp.symbols("make decay")

_TIMES = [1, 4]
Reactions = list[tuple[sp.Expr, dict]]


def _differentials(reactions: Reactions) -> dict:
    jumps = [(poisson(f"R{k}", rate), changes) for k, (rate, changes) in enumerate(reactions)]
    species = dict.fromkeys(name for _, changes in jumps for name in changes)
    return {name: sum(changes.get(name, 0) * jump for jump, changes in jumps) for name in species}


def _moment(reactions: Reactions, start: dict, wanted: sp.Expr, **values: float) -> np.ndarray:
    """The moment equations close, as each rate is linear."""

    def drift(function: sp.Expr) -> sp.Expr:
        return sum(
            sp.S(rate).subs(values)
            * (function.xreplace({name: name + size for name, size in changes.items()}) - function)
            for rate, changes in reactions
        )

    return moment(drift, start, wanted, _TIMES)


def _covariance(reactions: Reactions, start: dict, a: sp.Expr, b: sp.Expr, **values: float):
    both, first, second = (_moment(reactions, start, own, **values) for own in (a * b, a, b))
    return both - first * second


_RATES = {"make": 2000, "decay": 1}
_EXPRESSION: Reactions = [
    (make, {mRNA: 1}),
    (2 * mRNA, {mRNA: -1}),
    (40 * mRNA, {protein: 1}),
    (decay * protein, {protein: -1}),
]
_START = {mRNA: 0, protein: 0}
EXPRESSION = SDE(
    _differentials(_EXPRESSION),
    initial=_START,
    parameters=_RATES,
    observables={
        "protein": protein,
        "variance": variance(protein),
        "covariance": covariance(mRNA, protein),
        "by make": sensitivity(protein, make),
    },
)


def _variance() -> Case:
    truth = {
        "variance": _covariance(_EXPRESSION, _START, protein, protein, **_RATES),
        "covariance": _covariance(_EXPRESSION, _START, mRNA, protein, **_RATES),
    }
    return case_of_observables(EXPRESSION, _TIMES, truth)


def _long_run() -> Case:
    """The protein's Fano factor is 1 + 40 / (2 + 1) (Thattai and van Oudenaarden, 2001)."""
    truth = {"protein": 40_000, "variance": 40_000 * (1 + 40 / 3)}
    return case_of_observables(EXPRESSION, "stationary", truth)


def _sensitivities() -> Case:
    def proteins(**rates: float) -> np.ndarray:
        return _moment(_EXPRESSION, _START, protein, **rates)

    truth = {"by make": derivative(proteins, _RATES, "make")}
    return case_of_observables(EXPRESSION, _TIMES, truth)


def _scarce_gene() -> Case:
    reactions: Reactions = [
        (1 - on, {on: 1}),
        (2 * on, {on: -1}),
        (10**5 * on, {protein: 1}),
        (protein, {protein: -1}),
    ]
    start, wanted = {on: 0, protein: 0}, {"protein": protein, "variance": variance(protein)}
    model = SDE(_differentials(reactions), initial=start, observables=wanted)
    truth = {
        "protein": _moment(reactions, start, protein),
        "variance": _covariance(reactions, start, protein, protein),
    }
    return case_of_observables(model, _TIMES, truth)


def _repressed_gene() -> Case:
    """The protein turns its own gene off, so the exact jumps depend on what leaps."""
    reactions: Reactions = [
        (2 * (1 - on), {on: 1}),
        (on * protein**2 / 10**5, {on: -1}),
        (2000 * on, {protein: 1}),
        (protein, {protein: -1}),
    ]
    wanted = {"on": on, "protein": protein}
    model = SDE(_differentials(reactions), initial={on: 1, protein: 0}, observables=wanted)
    moves = [
        (sp.lambdify([on, protein], rate), [changes.get(name, 0) for name in (on, protein)])
        for rate, changes in reactions
    ]
    counts, laws = law_on_a_box(moves, [1, 0], [range(2), range(2200)], _TIMES)
    truth = dict(zip(wanted, counts @ laws.T, strict=True))
    return case_of_observables(model, _TIMES, truth, scheme="leap")


def _stiff_dimers() -> Case:
    """Pairs form and part 10,000 times as fast as they are spent (Rathinam and others, 2003)."""
    total, times = 2000, [0.02, 0.1]
    net = poisson("bind", 5 * monomers * (monomers - 1)) - poisson("part", 1000 * dimers)
    spend = poisson("spend", dimers / 10)
    model = SDE(
        {monomers: -2 * net, dimers: net - spend, spent: spend},
        initial={monomers: 400, dimers: 800, spent: 0},
        observables={"monomers": monomers, "variance": variance(monomers), "spent": spent},
    )

    def free(pairs: np.ndarray, gone: np.ndarray) -> np.ndarray:
        return total - 2 * (pairs + gone)

    moves = [
        (lambda *counts: 5 * free(*counts) * (free(*counts) - 1), [1, 0]),
        (lambda pairs, _: 1000 * pairs, [-1, 0]),
        (lambda pairs, _: pairs / 10, [-1, 1]),
    ]
    counts, laws = law_on_a_box(moves, [800, 0], [range(700, 875), range(36)], times)
    means = laws @ free(*counts)
    truth = {"monomers": means, "variance": laws @ free(*counts) ** 2 - means**2}
    return case_of_observables(model, times, truth | {"spent": laws @ counts[1]}, scheme="leap")


LISTED = {
    "variance of an abundant species": (_variance, 0.01),
    "abundant species in the long run": (_long_run, 0.02),
    "sensitivity of an abundant species": (_sensitivities, 0.03),
    "scarce gene, abundant protein": (_scarce_gene, 0.02),
    "gene that represses itself": (_repressed_gene, 0.02),
    "stiff dimerisation": (_stiff_dimers, 0.05),
}
