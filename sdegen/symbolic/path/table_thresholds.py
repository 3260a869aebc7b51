"""Fits the rules of a path to tables that jump."""

import sympy as sp

from sdegen.errors import ModelError
from sdegen.model.notation import text_of
from sdegen.model.record import Model
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.walk import replaced
from sdegen.symbolic.hazards.tables import Argument, moving_arguments, timed_arguments
from sdegen.symbolic.operators.operators import Operators
from sdegen.symbolic.path.hidden import FirstTime, Hidden
from sdegen.symbolic.path.rules import PathRules


def check_locatable(model: Model, hidden: Hidden, operators: Operators) -> None:
    """Refuse a condition that turns true by a jump at an unknown time."""
    conditions = [(own.label, own.condition) for own in hidden.events if own.condition is not None]
    conditions += [(o.state.name, o.condition) for o in hidden.watchers if isinstance(o, FirstTime)]
    for label, condition in conditions:
        for own in moving_arguments([condition], model.time, operators):
            if own.jumps:
                raise ModelError(
                    f"The condition of {label} holds {text_of(own.lookup)}, but the table "
                    f"{own.lookup.table.name!r} jumps in steps as {text_of(own.value)} moves, and "
                    "those jumps cannot be located. Give it a smoother kind, or compare "
                    f"{text_of(own.value)} with the knot itself."
                )


def with_steps_held(path: PathRules, model: Model) -> PathRules:
    """A table that jumps in time keeps, to the end of a step, the value just after its start.

    A monitor then sees no jump, and the conditions meet it at the stop.
    """

    def held(expression: sp.Basic) -> sp.Basic:
        timed = set(timed_arguments([expression], model))
        changes = {}
        for lookup in {own.lookup for own in timed if own.jumps}:
            changes[lookup] = lookup.func(
                *(
                    replaced(value, {model.time: slot("ahead")})
                    if (own := Argument(lookup, axis)) in timed and own.jumps
                    else value
                    for axis, value in enumerate(lookup.args)
                )
            )
        return replaced(expression, changes) if changes else expression

    return path._replace(
        monitors=tuple(
            own._replace(
                function=held(own.function), facing=held(own.facing), level=held(own.level)
            )
            for own in path.monitors
        ),
        margins=tuple(map(held, path.margins)),
        conditions={number: held(own) for number, own in path.conditions.items()},
        begin=[(state, held(value)) for state, value in path.begin],
        watch=[(state, held(value)) for state, value in path.watch],
    )
