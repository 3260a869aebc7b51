"""The step sizes Δ* and Δs, in terms of the operator terms."""

from collections.abc import Collection, Iterator

import sympy as sp

from sdegen.listing.labels import Label, filled, joined
from sdegen.listing.sections import Equation, Phrase, Section
from sdegen.listing.subject import Subject
from sdegen.listing.terms import DRIFT, l0
from sdegen.symbolic.algebra.walk import replaced
from sdegen.symbolic.steps.step_rule import thresholds

_STEP, _FIRST_STEP = Label("Δ*", r"\Delta_*"), Label("Δs", r"\Delta_s")
_D, _E, _T = Label("d", "d"), Label("e", "e"), Label("T", "T")
_ENDLESS = Label("∞", r"\infty")
_SIGMA, _C = Label("σk", r"\sigma_k"), Label("ck", "c_k")
_LK_SIGMA = Label("Lk σl", r"L_k \sigma_l")
_SIZES = Label("|σ|", r"|\sigma|"), Label("|c|", "|c|"), Label("|Lσ|", r"|L\sigma|")
_CORRECTION = Equation(_C, Label("L0 σk + Lk b", r"L_0 \sigma_k + L_k b"))
_THRESHOLDS = (
    Equation(_D, Label("Atol + Rtol |X|", r"\mathrm{Atol} + \mathrm{Rtol} \, |X|")),
    Equation(_E, Label("√Atol + √Rtol |X|", r"\sqrt{\mathrm{Atol}} + \sqrt{\mathrm{Rtol}} \, |X|")),
)
_MOST_SUMMANDS = 4  # more are written with Σ


def step_sizes(subject: Subject) -> Section:
    """The rule of symbolic/steps/step_rule.py for vectors over the states, less what is 0."""
    if subject.ito.hidden.exact:
        return Section("")
    by_state = subject.derivation.terms.by_state
    variances, products, squares = _sums_over_noises(subject)
    second_moment = products + [filled("½ %s", r"\tfrac{1}{2} %s", square) for square in squares]
    gaps = [filled("%s/d", "%s/d", l0(DRIFT))] * any(terms.l0_drift != 0 for terms in by_state)
    gaps += [_T] * bool(second_moment)
    rates = [_norm(DRIFT, _D)] * any(terms.drift != 0 for terms in by_state) + variances

    step = first_step = _ENDLESS
    if gaps:
        norm = filled("‖%s‖", r"\|%s\|", joined(", ", r",\ ", gaps))
        step = filled("√(2/%s)", r"\sqrt{2 / %s}", _T if gaps == [_T] else norm)
    if rates:
        largest = filled("max(%s)", r"\max\left(%s\right)", joined(", ", r",\ ", rates))
        rate = largest if len(rates) > 1 else filled("(%s)", r"\left(%s\right)", rates[0])
        first_step = filled("1/%s", "1 / %s", rate)
    where = [Equation(_T, joined(" + ", " + ", second_moment))] * bool(second_moment)
    where += [_CORRECTION] * bool(products) + [*_THRESHOLDS] * bool(rates)
    rows = [Equation(_STEP, step), Equation(_FIRST_STEP, first_step)]
    return Section("Step sizes", rows, where, [*_notes(subject)])


def step_sizes_by_state(subject: Subject) -> Section:
    """The step sizes exactly as they are compiled, which only the full listing shows."""
    if subject.ito.hidden.exact or not subject.summary.full:
        return Section("")
    noises = subject.noises
    names: dict[sp.Basic, sp.Basic] = {}
    for i, state_terms in enumerate(subject.derivation.terms.by_state):
        vectors = [(state_terms.drift, DRIFT), (state_terms.l0_drift, l0(DRIFT))]
        vectors += [(term, noises.sigma(k)) for k, term in state_terms.sigma.items()]
        vectors += [
            (term, noises.indexed("c", "c", k)) for k, term in state_terms.correction.items()
        ]
        vectors += [
            (term, noises.lk(k, noises.sigma(n))) for (k, n), term in state_terms.lk_sigma.items()
        ]
        vectors = [pair for pair in vectors if pair[0] in subject.derivation.terms.values]
        for prefix in ("", "start_"):
            vectors += zip(thresholds(subject.model.states[i], i, prefix), (_D, _E), strict=True)
        names |= {term: subject.of_state(vector, i) for term, vector in vectors}
    rule = subject.derivation.step_rule
    sizes = {_STEP: rule.step, _FIRST_STEP: rule.first_step}
    rows = [Equation(label, replaced(size, names)) for label, size in sizes.items()]
    return Section("Step sizes, state by state", rows, derived=True)


def switching_times(subject: Subject) -> Section:
    """The switching times that have a closed form."""
    stops, time = subject.derivation.switches.stops, subject.model.time
    count = sp.Symbol(subject.letter("njm"))
    rows = subject.summary.rows(stops, lambda stop: Equation(time, stop.time + count * stop.period))
    periodic = any(stop.period != 0 for stop in stops)
    return Section(
        "Switching times, on which steps land",
        rows,
        notes=[[count, " is any whole number."]] * periodic,
    )


def _sums_over_noises(subject: Subject) -> tuple[list[Label], list[Label], list[Label]]:
    """Σ ‖σₖ/e‖², Σ ‖σₖ/e‖ ‖cₖ/e‖ and Σ ‖Lₖσₗ/e‖². A list is empty if its sum is 0."""
    terms, noises = subject.derivation.terms, subject.noises
    sigmas, corrections, pairs = (
        sorted({key for state_terms in terms.by_state for key in getattr(state_terms, field)})
        for field in ("sigma", "correction", "lk_sigma")
    )
    if terms.mixing.mixtures:
        sigma, correction, lk_sigma = _SIZES
        return (
            [_square(sigma)],
            [_product(sigma, correction)] * bool(corrections),
            [_square(lk_sigma)] * bool(pairs),
        )
    variances = [_square(noises.sigma(k)) for k in sigmas]
    products = [_product(noises.sigma(k), noises.indexed("c", "c", k)) for k in corrections]
    squares = [_square(noises.lk(k, noises.sigma(n))) for k, n in pairs]
    return (
        _summed(variances, "k", _square(_SIGMA)),
        _summed(products, "k", _product(_SIGMA, _C)),
        _summed(squares, "kl", _square(_LK_SIGMA), bracketed=True),
    )


def _summed(
    summands: Collection[Label], indices: str, typical: Label, bracketed: bool = False
) -> list[Label]:
    if len(summands) > _MOST_SUMMANDS:
        return [filled(f"Σ{indices} %s", rf"\sum_{{{indices}}} %s", typical)]
    total = joined(" + ", " + ", summands)
    if bracketed and len(summands) > 1:
        total = filled("(%s)", r"\left(%s\right)", total)
    return [total] * bool(summands)


def _norm(vector: Label, threshold: Label) -> Label:
    return filled("‖%s/%s‖", r"\|%s/%s\|", vector, threshold)


def _square(vector: Label) -> Label:
    return filled("%s²", "%s^2", _norm(vector, _E))


def _product(one: Label, other: Label) -> Label:
    return filled("%s %s", r"%s \, %s", _norm(one, _E), _norm(other, _E))


def _notes(subject: Subject) -> Iterator[Phrase]:
    yield ["Norms run over the states X. Δs limits the first step, and max_step all."]
    if subject.derivation.terms.mixing.mixtures:
        yield [
            "The noises are mixtures, so |σ|, |c| and |Lσ| sum the sizes of a state's entries, "
            "each times the deviations of its noises."
        ]
    if subject.derivation.logarithmic:
        yield ["A logarithm has its own terms, with d = Rtol and e = √Rtol."]
