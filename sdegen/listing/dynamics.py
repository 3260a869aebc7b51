"""The sections that say how a path moves."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from sdegen.listing.labels import Label, differential, label_of
from sdegen.listing.printers import Differential
from sdegen.listing.sections import Equation, Phrase, Row, Section
from sdegen.listing.subject import Subject
from sdegen.model.notation import table_summary
from sdegen.model.record import Event, Jump
from sdegen.model.symbols import PartIncrement, slot
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.walk import replaced
from sdegen.symbolic.bound_notes import (
    bound_wording,
    crossed_bounds,
    place_of,
    shared_bound_wordings,
    shown_bounds,
)

DT = Label("dt", "dt")
_MOST_COMBINATIONS = 5  # each is longer than the last
_MOST_UNCOUNTED = 6  # states or noises, which a reader takes in at a glance
_VARIATES = {"normal": ("ZGY", "standard normal"), "uniform": ("UVH", "uniform on (0, 1)")}


def sum_of(terms: Iterable[tuple[sp.Expr, Label]]) -> sp.Expr:
    """Each coefficient that is not 0, times its increment."""
    return Differential(*(factor for term in terms if term[0] != 0 for factor in term))


def ito_form(subject: Subject) -> Section:
    """The user's states, and the noises that are combinations of others."""
    noises, summary = subject.noises, subject.summary

    def combination(increment: Label) -> Equation:
        weights = noises.combinations[increment].items()
        return Equation(increment, sum_of((weight, noises.increments[k]) for k, weight in weights))

    sizes = [(jump.sizes.values(), jump.draws) for jump in subject.model.jumps]
    notes = _variate_notes(subject, sizes, "at each jump")
    if noises.combinations and len(noises.independent) > 1:
        notes.insert(0, [*summary.listed(noises.independent), " are independent."])
    notes += _complex_notes(subject)
    counts = {"state": subject.ito.hidden.visible, "noise": len(noises.independent)}
    size = ", ".join(f"{n:,} {kind}{'s' * (n > 1)}" for kind, n in counts.items() if n)
    return Section(
        "Itô form" + f" ({size})" * (max(counts.values()) > _MOST_UNCOUNTED),
        _differentials(subject, range(subject.ito.hidden.visible)),
        summary.rows([*noises.combinations], combination, str, most=_MOST_COMBINATIONS),
        notes,
    )


def _complex_notes(subject: Subject) -> list[Phrase]:
    """Which of the real states and noises are the parts of a complex one."""
    model, listed = subject.model, subject.summary.listed
    notes: list[Phrase] = []
    if states := model.complex_names[0]:
        notes.append(
            ["Split into real and imaginary parts: ", *listed(map(sp.Symbol, states)), "."]
        )
    parts = (noise.name for noise in model.noises if isinstance(noise, PartIncrement))
    if wholes := dict.fromkeys(name.rpartition("_")[0] for name in parts):
        notes.append([*listed(f"{d} = ({d}_re + i {d}_im)/√2" for d in wholes), "."])
    return notes


def starts_and_parameters(subject: Subject) -> Section:
    """The default initial values and parameters."""
    model, summary = subject.model, subject.summary
    starts = model.initial[: subject.ito.hidden.visible]
    draws = model.draws - len(subject.ito.hidden.rates) * (not subject.ito.hidden.exact)

    def listed(kind: str, values: Mapping[sp.Symbol, sp.Expr]) -> list[Phrase]:
        pairs = ([name, " = ", value] for name, value in values.items())
        return [[kind, *summary.listed(pairs, ", ")]] if values else []

    named = (_with_variates(subject, start, draws) for start in starts)
    rows = listed("start: ", dict(zip(model.states, named, strict=False)))
    rows += listed(
        "parameters: ", {name: sp.Float(value) for name, value in model.parameters.items()}
    )
    return Section(
        "Defaults", rows, notes=_variate_notes(subject, [(starts, draws)], "on each path")
    )


def bounds(subject: Subject) -> Section:
    """The declared and the inferred bounds."""
    ito, states, summary = subject.ito, subject.model.states, subject.summary
    shown = shown_bounds(ito)
    notes: list[Phrase] = [
        *summary.rows(shown, lambda b: bound_wording(ito, b), lambda b: states[b.state].name),
        *summary.rows([*shared_bound_wordings(ito)], list),
    ]
    if crossed := crossed_bounds(ito):
        places = ([states[b.state], " = ", place_of(b)] for b in shown if b in crossed)
        ending = ": a path that crosses is reported clipped."
        notes.append(["The noise does not vanish at ", *summary.listed(places), ending])
    return Section("Bounds", notes=notes)


def jumps_and_events(subject: Subject) -> Section:
    """The jumps that are not reactions, the walls and the events."""
    model, summary = subject.model, subject.summary
    listed = {reaction.name for reaction in model.reactions}
    jumps = [jump for jump in model.jumps if jump.name not in listed]
    walled = [i for i, ends in model.walls.items() if any(end is not None for end in ends)]

    def rate(jump: Jump) -> Phrase:
        return [sp.Symbol(jump.name), " has the rate ", jump.rate]

    def wall(i: int) -> Phrase:
        ends = (end for end in model.walls[i] if end is not None)
        return [model.states[i], " reflects at ", *summary.listed(ends)]

    kinds = {"jumps": jumps, "walls": walled, "events": model.events}
    title = summary.listed(kind for kind, present in kinds.items() if present)
    rows = [
        *summary.rows(jumps, rate, lambda jump: jump.name),
        *summary.rows(walled, wall, lambda i: model.states[i].name),
        *summary.rows(
            model.events, lambda event: _event(subject, event), lambda event: event.label
        ),
    ]
    changes = [(event.assignments.values(), event.draws) for event in model.events]
    notes = _variate_notes(subject, changes, "at each event")
    return Section("".join(title).capitalize(), rows, notes=notes)


def score(subject: Subject) -> Section:
    """The user's hint."""
    hint = subject.model.score
    return Section("Score for rare events", [] if hint is None else [[hint]])


def tables(subject: Subject) -> Section:
    """One line for each table, however large it is."""
    notes = subject.summary.rows(
        subject.model.tables,
        lambda table: [label_of(table.name), table_summary(table).removeprefix(table.name)],
        lambda table: table.name,
    )
    return Section("Tables", notes=notes)


def kept_along_the_path(subject: Subject) -> Section:
    """The states that the compiler has added."""
    hidden = subject.ito.hidden
    rows = _differentials(subject, range(hidden.visible, hidden.stepped))
    kept = [*dict.fromkeys(record.state.name for record in hidden.watchers + hidden.readings)]
    rows += subject.summary.rows(kept, lambda name: [label_of(subject.summary.name(name))], str)
    waits = ["A wait starts as an exponential variate. At 0 its process jumps."]
    return Section(
        "Kept along the path", rows, notes=[waits] if hidden.rates and not hidden.exact else []
    )


def _differentials(subject: Subject, states: range) -> list[Row]:
    model, jumps = subject.model, defaultdict(list)
    for jump in model.jumps:
        for i in jump.sizes:
            jumps[i].append(jump)

    def equation(i: int) -> Equation:
        sigma = subject.derivation.terms.by_state[i].sigma
        terms = [(model.drift[i], DT)]
        terms += [
            (subject.value(entry), subject.noises.increments[k]) for k, entry in sigma.items()
        ]
        terms += [
            (_with_variates(subject, jump.sizes[i], jump.draws), differential(jump.name))
            for jump in sorted(
                jumps[i], key=lambda process: process.sizes[i].could_extract_minus_sign()
            )
        ]
        return Equation(differential(subject.state_name(i)), sum_of(terms))

    return subject.summary.rows(states, equation, lambda i: model.states[i].name)


def _event(subject: Subject, event: Event) -> Phrase:
    times = subject.summary.listed(event.times, ", ")
    if event.condition is not None:
        trigger = ["when ", event.condition]
    elif event.period is None:
        trigger = ["at ", *times]
    else:
        trigger = ["every ", event.period, *([" from ", *times] if times else [])]
    actions = [
        [
            subject.model.states[i],
            Label(" ← ", r" \gets "),
            _with_variates(subject, new, event.draws),
        ]
        for i, new in event.assignments.items()
    ]
    endings = [part for word in ("once", "stop") if getattr(event, word) for part in (", ", word)]
    changes = subject.summary.listed(actions, ", ")
    return [*trigger, ": ", *changes, *endings[not changes :]]


def _variates(subject: Subject, kind: str, draws: int) -> Mapping[sp.Symbol, Label]:
    letter = subject.letter(_VARIATES[kind][0]) if draws else ""
    return {slot(kind, j): label_of(letter + str(j + 1) * (draws > 1)) for j in range(draws)}


def _with_variates(subject: Subject, value: sp.Expr, draws: int) -> sp.Expr:
    names = {k: v for kind in _VARIATES for k, v in _variates(subject, kind, draws).items()}
    return replaced(value, names) if names else value


def _variate_notes(
    subject: Subject, owners: Sequence[tuple[Iterable[sp.Expr], int]], occasion: str
) -> list[Phrase]:
    """Notes on the random variates. `owners` pairs some values with their number of draws."""
    notes: list[Phrase] = []
    for kind, (_, law) in _VARIATES.items():
        used = {
            name: None
            for values, draws in owners
            for value in values
            for variate, name in _variates(subject, kind, draws).items()
            if variate in symbols_in(value)
        }
        if used:
            verb = "is" if len(used) == 1 else "are"
            notes.append([*subject.summary.listed(used), f" {verb} {law}, and new {occasion}."])
    return notes
