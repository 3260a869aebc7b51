"""Checks the arguments of `SDE` and gathers them into a `Model`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from sdegen.collector import rare_collections
from sdegen.common.description import STATIONARY
from sdegen.common.parts import whole_names
from sdegen.errors import ModelError
from sdegen.limits import check_size, room_to_recurse
from sdegen.model.complex.declarations import read_complex
from sdegen.model.complex.noises import check_noise_names, split_correlation
from sdegen.model.correlation import read_correlation
from sdegen.model.differentials import split_differential
from sdegen.model.draws import Draws
from sdegen.model.expressions import as_complex_number, as_expression, as_number
from sdegen.model.jumps import Count
from sdegen.model.keys import named_items
from sdegen.model.names import Scope
from sdegen.model.nesting import check_differentials
from sdegen.model.observables import read_observables
from sdegen.model.read_events import read_events
from sdegen.model.read_jumps import JumpReader
from sdegen.model.read_reactions import check_order_is_known, read_reactions
from sdegen.model.record import Model
from sdegen.model.symbols import Increment, dt, natural_order


@rare_collections()
@room_to_recurse()
def validate(
    differentials: Any,
    *,
    initial: Any,
    parameters: Any,
    observables: Any,
    times: Any,
    correlation: Any,
    calculus: Any,
    bounds: Any,
    walls: Any,
    events: Any,
    complex_names: Any,
    score: Any,
    noises: tuple[Increment, ...] = (),
) -> Model:
    """The validated model. `noises` lists increments that count even if no state uses them."""
    differentials = named_items(differentials, "the differentials")
    if not differentials:
        raise ModelError("The SDE has no states. Write SDE({x: drift * dt + noise * dW}, ...).")
    check_size("states", len(differentials))
    check_differentials(differentials)
    if not isinstance(calculus, str) or calculus.lower() not in ("ito", "itô", "stratonovich"):
        raise ModelError(f'calculus must be "ito" or "stratonovich", not {calculus!r}.')
    parameters = named_items(parameters, "parameters")
    complex_names = read_complex(complex_names, differentials | parameters)
    numbers = {
        name: _default(name, value, name in complex_names) for name, value in parameters.items()
    }
    scope = Scope(differentials, numbers, complex_names)
    check_size("states", len(scope.states))
    defaults, rows, jump_reader = scope.defaults, [], JumpReader(scope)
    for name, differential in differentials.items():
        where = f"The differential of {name!r}"
        marked = jump_reader.marked(differential, where)
        if name in complex_names:
            parts = [*scope.pair(marked, where, differential=True).parts]
        else:
            parts = [scope.expression(marked, where, differential=True)]
        rows += [split_differential(part, where) for part in parts]
    reactions = read_reactions(rows, scope, is_ito=calculus.lower() != "stratonovich")
    jumps, jump_requirements = jump_reader.take_jumps(rows)
    correlation = split_correlation(correlation, scope)
    noises = _all_noises(noises, rows, correlation)
    check_noise_names(noises, jumps, scope)
    columns = {noise: k for k, noise in enumerate(noises)}
    draws = Draws(scope, constant=True)
    starts = _read_initial(initial, scope, draws)
    if not isinstance(initial, Mapping):
        check_order_is_known(reactions, dict(zip(scope.states, starts, strict=True)))
    events, requirements = read_events(events, scope, defaults)
    observed = read_observables(observables, scope)
    model = Model(
        time=scope.time,
        states=tuple(scope.states.values()),
        noises=noises,
        parameters=defaults,
        drift=tuple(row.pop(dt, sp.S.Zero) for row in rows),
        diffusion={
            (i, columns[noise]): row[noise]
            for i, row in enumerate(rows)
            for noise in sorted(row, key=columns.__getitem__)
        },
        initial=starts,
        draws=len(draws),
        requirements=(*draws.requirements, *requirements, *jump_requirements),
        observables=observed.rows,
        times=_read_times(times),
        correlation=read_correlation(correlation, noises, scope, defaults),
        calculus="stratonovich" if calculus.lower() == "stratonovich" else "ito",
        bounds=_read_ranges(bounds, "bound", scope, defaults),
        walls=_read_ranges(walls, "wall", scope, defaults),
        events=events,
        jumps=jumps,
        reactions=reactions,
        score=None if score is None else _read_score(score, scope),
        tables=scope.tables,  # last, when every expression has been read
        complex_names=(
            tuple(scope.complex_states),
            tuple(scope.complex_parameters),
            tuple(observed.complex_names),
        ),
        fingerprint_may_have_changed=observed.fingerprint_may_have_changed,
    )
    _check_starts_within_walls(model)
    return model


def _default(name: str, value: Any, is_complex: bool) -> complex:
    where = f"The default of parameter {name!r}"
    if isinstance(value, sp.Expr) and value.free_symbols:
        raise ModelError(
            f"{where} must be a number, not {value}. For a derived quantity, assign the "
            "expression to a Python variable and use that in the model."
        )
    if isinstance(value, bool | np.bool_):
        return float(value)
    if is_complex:
        return as_complex_number(value, where)
    if as_expression(value, where).has(sp.I) and as_complex_number(value, where).imag:
        raise ModelError(f"{where} is {value}, a complex value. List {name!r} in complex=[...].")
    return as_number(value, where)


def _all_noises(
    listed: tuple[Increment, ...], rows: list[dict[Increment, sp.Expr]], correlation: Any
) -> tuple[Increment, ...]:
    found = {*listed, *(increment for row in rows for increment in row)}
    if isinstance(correlation, Mapping) and not listed:
        # A noise whose coefficient is 0 has dropped out of the differentials, and is no mistake.
        pairs = [pair for pair in correlation if isinstance(pair, tuple)]
        found |= {noise for pair in pairs for noise in pair if isinstance(noise, Increment)}
    found.discard(dt)
    for count in (increment for increment in found if isinstance(increment, Count)):
        raise ModelError(
            f"correlation names {count}, a jump. Put one process in both states instead."
        )
    check_size("Wiener processes", len(found))
    return tuple(sorted(found, key=lambda noise: (natural_order(noise), noise.name)))


def _read_initial(initial: Any, scope: Scope, values: Draws) -> tuple[sp.Expr, ...]:
    names = whole_names(scope.states, scope.complex_states)
    if initial is not None and not isinstance(initial, Mapping):
        in_order = np.array(initial, dtype=object).ravel()
        if len(in_order) != len(names):
            raise ModelError(
                f"initial has {len(in_order)} values for {len(names)} states. "
                "Give a dict by state, or one value for each state in order."
            )
        initial = dict(zip(names, in_order, strict=True))
    given = scope.values_by_state(initial, "initial")
    missing = [name for i, name in enumerate(scope.states) if i not in given]
    for whole, parts in whole_names(missing, scope.complex_states).items():
        name = whole if len(parts) > 1 else parts[0]
        raise ModelError(f"The state {name!r} has no initial value. Add initial={{{name!r}: ...}}.")
    starts = (given[i] for i in range(len(given)))
    return tuple(values.read(value, f"The initial value of {name!r}") for name, value in starts)


def _read_score(score: Any, scope: Scope) -> sp.Expr:
    expression = scope.expression(score, "The score")
    if expression.free_symbols.isdisjoint(scope.states.values()):
        raise ModelError(
            f"The score is {expression}, which uses no state. Give a function of the states that "
            "rises on the way to the rare event, or leave it out."
        )
    return expression


def _read_times(times: Any) -> tuple[float, ...] | str:
    if times is None:
        return ()
    if isinstance(times, str) and times == STATIONARY:
        return STATIONARY
    listed = times if np.iterable(times) and not isinstance(times, str) else [times]
    return tuple(
        math.inf if time == math.inf else as_number(time, "Each of times") for time in listed
    )


def _read_ranges(
    given: Any, kind: str, scope: Scope, defaults: Mapping[sp.Symbol, float]
) -> dict[int, tuple[sp.Expr | None, sp.Expr | None]]:
    names = list(scope.states)
    declared = {}
    for i, pair in scope.by_state(given, f"{kind}s").items():
        where = f"A {kind} of {names[i]!r}"
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise ModelError(
                f"The {kind}s of {names[i]!r} must be a pair (lower, upper), with None for no "
                f"{kind}, not {pair!r}."
            )
        lower, upper = (
            None if end is None or end == unbounded else scope.constant(end, where)
            for end, unbounded in zip(pair, (-math.inf, math.inf), strict=True)
        )
        both = lower is not None and upper is not None
        if both and as_number((upper - lower).subs(defaults), where) <= 0:  # type: ignore[operator]
            raise ModelError(
                f"The {kind}s of {names[i]!r} are ({lower}, {upper}). "
                "The lower one must come first, and be below the upper one."
            )
        declared[i] = (lower, upper)
    return declared


def _check_starts_within_walls(model: Model) -> None:
    for i, ends in model.walls.items():
        for side, end in zip((1, -1), ends, strict=True):
            start = model.initial[i]
            if end is not None and start.is_number and end.is_number and side * (start - end) < 0:
                raise ModelError(
                    f"The initial value of {model.states[i].name!r} is {float(start):g}, outside "
                    f"its wall at {float(end):g}. Start between the walls, or move them."
                )
