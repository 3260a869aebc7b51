"""Writes a derivation out for people: `sdegen show`, and the notes that a build prints."""

import dataclasses
from collections.abc import Iterator

import sympy as sp

from sdegen.limits import room_to_recurse
from sdegen.model.notation import equations, rules, tables, text_of
from sdegen.model.record import Model
from sdegen.model.symbols import setting
from sdegen.symbolic.abbreviations import Abbreviations
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.ito import ItoForm, operators_of
from sdegen.symbolic.nodes import Select
from sdegen.symbolic.operators import Operators
from sdegen.symbolic.statistics.report import method_notes, statistic_equations, tangent_equations


def bound_notes(ito: ItoForm, *, inferred_only: bool = False) -> list[str]:
    """One line for each bound: where it came from, and whether paths can cross it."""
    notes = []
    for bound in ito.bounds:
        if inferred_only and bound.cause is None:
            continue
        conditional = isinstance(bound.value, Select) and bound.cause is not None
        value = bound.value.args[2] if conditional else bound.value
        note = (
            f"{ito.model.states[bound.state]} {'>=' if bound.side > 0 else '<='} {text_of(value)}"
        )
        if bound.cause is None:
            note = f"Declared bound {note}"
        else:
            note = f"Inferred bound {note} from {text_of(bound.cause)}"
        if conditional:
            note += f", unless {text_of(bound.value.args[0].lhs)} is a whole number"
        if not bound.noiseless and any(i == bound.state for i, _ in ito.model.diffusion):
            note += ". The noise does not vanish there: a path that crosses it is reported clipped"
        notes.append(note + ".")
    for total, root in ito.shared_bounds.items():
        notes.append(f"Inferred bound {text_of(total)} >= 0 from {text_of(root)}.")
    return notes


@room_to_recurse()
def report(derivation: Derivation, latex: bool = False) -> str:
    """The Itô form, every nonzero operator term, and Δ* and Δs."""
    model, stops = derivation.ito.model, derivation.switches.stops
    hidden = derivation.ito.hidden
    if model.correlation:
        independent = tuple(sp.Symbol(f"dB{k + 1}") for k in range(len(model.noises)))
        model = dataclasses.replace(model, noises=independent)
    operators, brief = operators_of(model), Abbreviations()

    def equation(left: object, right: sp.Expr) -> str:
        return _equation(left, brief.spelt(right), latex)

    shown, mixtures = _as_derived(model, operators, brief)
    where = [equation(*own) for own in {**mixtures, **derivation.ito.definitions}.items()]
    noises = ", ".join(f"{k + 1} is {noise}" for k, noise in enumerate(shown.noises))
    kept = dict.fromkeys(own.state for own in hidden.watchers + hidden.readings)
    formulas = {
        "Itô form, with independent noises": equations(shown, latex)[: hidden.stepped] + where,
        "Jumps, walls and events": rules(model, latex),
        "Tables": tables(model, latex),
        "Kept along the path": ["& " * latex + text_of(state, latex) for state in kept],
        "Statistics": [equation(*own) for own in statistic_equations(derivation)],
        "Tangent equations": [
            equation(*own) for own in tangent_equations(derivation, model.noises, latex)
        ],
        "Operator terms" + (f" (noise {noises})" if noises else ""): [
            equation(*own) for own in _operator_terms(model, operators, latex)
        ],
        "Step sizes, before the cap at max_step": []
        if hidden.exact
        else [equation(*own) for own in _step_sizes(derivation, latex)],
        "Stops (n is any whole number)": [
            _equation("t", stop.time + sp.Symbol("n") * stop.period, latex) for stop in stops
        ],
    }
    formulas["Shared parts"] = [_equation(*own, latex) for own in brief.values.items()]
    sections = [_section(title, lines, latex) for title, lines in formulas.items() if lines]
    notes = bound_notes(derivation.ito)
    if derivation.terms.large and not hidden.exact:
        notes.append("In the step sizes, ck is L0 σk + Lk b.")
    if derivation.root_step:
        drivers = ", ".join(str(model.states[i]) for i in derivation.root_step.drivers)
        notes.append(f"taylor2 takes the step for square-root processes, driven by {drivers}.")
    if derivation.logarithmic:
        states = ", ".join(str(model.states[i]) for i in derivation.logarithmic.states)
        notes.append(f"A search takes its steps in the logarithm of {states}.")
    if derivation.switches.shortening != 0:
        notes.append("Steps are shortened near the switches in the coefficients.")
    notes += [
        f"Steps land on the jumps, kinks and spikes of {own.lookup.table.name} in time."
        for own in derivation.clocks
    ]
    if derivation.landscape.rate != 0:
        notes.append("A search shortens its steps to resolve ripples and bumps in the state.")
    notes += [f"No path crosses the pole at {text_of(p.distance)} = 0." for p in derivation.poles]
    for gauge in derivation.path.gauges if derivation.path else ():
        noisy = operators.mixed_lk(gauge.function)
        method = "a Brownian bridge" if noisy else "a parabola"
        notes.append(f"Within a step, {method} follows {gauge.label}.")
    if hidden.exact:
        notes.append("The rates are constant between jumps, so paths are simulated exactly.")
    notes = [*dict.fromkeys([*notes, *method_notes(derivation)])]
    remarks = "\n".join(_comment(note) if latex else note for note in notes)
    return "\n\n".join(filter(None, [*sections, remarks]))


def _as_derived(
    model: Model, operators: Operators, brief: Abbreviations
) -> tuple[Model, dict[sp.Symbol, sp.Expr]]:
    """The model in the form that its terms come from, and each mixture among its noises."""
    mixing, rows = operators.mixing, operators.mixed_rows
    names = {k: sp.Symbol(f"dM{j}") for j, k in enumerate(mixing.mixtures, 1)}
    shown = dataclasses.replace(
        model,
        noises=(*model.noises[: min(names, default=None)], *names.values()),
        drift=tuple(brief(operators.gathered(own)) for own in model.drift),
        diffusion={(i, k): brief(own) for i, row in enumerate(rows) for k, own in row.items()},
    )
    return shown, {name: mixing.variate(k, model.noises.__getitem__) for k, name in names.items()}


def _operator_terms(
    model: Model, operators: Operators, latex: bool
) -> Iterator[tuple[str, sp.Expr]]:
    for state, drift, row in zip(model.states, model.drift, operators.mixed_rows, strict=True):
        name = text_of(state, latex)
        coefficients = {f"b^{{{name}}}" if latex else f"b[{name}]": drift}
        for k, entry in row.items():
            label = rf"\sigma_{{{k + 1}}}^{{{name}}}" if latex else f"σ{k + 1}[{name}]"
            coefficients[label] = entry
        for label, coefficient in coefficients.items():
            applied = {-1: operators.l0(coefficient)} | operators.mixed_lk(coefficient)
            for k, value in applied.items():
                if value != 0:
                    yield (f"L_{{{k + 1}}} " if latex else f"L{k + 1} ") + label, value


def _step_sizes(derivation: Derivation, latex: bool) -> Iterator[tuple[str, sp.Expr]]:
    states = derivation.ito.model.states
    tolerances = {}
    for i, state in enumerate(states):
        for field, label in (("atol", "Atol"), ("rtol", "Rtol")):
            name = sp.Symbol(label if len(states) == 1 else f"{label}_{state.name}")
            for prefix in ("", "start_"):
                tolerances[setting(prefix + field, i)] = name
                tolerances[setting(f"{prefix}root_{field}", i)] = sp.sqrt(name)
    rule, terms = derivation.step_rule, derivation.terms
    values = terms.values
    if terms.large:  # its terms stand by name, with the state's in place of its number
        values = {
            own.slot: sp.Symbol(f"({own.label.partition('[')[0]}[{states[own.state].name}])")
            for own in terms.stored
        }
    labels = (r"\Delta_*", r"\Delta_s") if latex else ("Δ*", "Δs")
    for label, size in zip(labels, (rule.step, rule.first_step), strict=True):
        yield label, size.xreplace(tolerances).xreplace(values)


def _equation(left: object, right: sp.Expr, latex: bool) -> str:
    label = left if isinstance(left, str) else text_of(left, latex)
    return f"{label} {'&=' if latex else '='} {text_of(right, latex)}"


def _section(title: str, lines: list[str], latex: bool) -> str:
    if latex:
        body = " \\\\\n".join(lines)
        return f"{_comment(title)}\n\\begin{{align*}}\n{body}\n\\end{{align*}}"
    return "\n  ".join([title, *lines])


def _comment(text: str) -> str:
    return "\n".join(f"% {line}" for line in text.splitlines())
