"""Renders a model's part of a solver, in C: its routines, its memory and its table."""

import hashlib
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from sdegen.lowering.graph import literal
from sdegen.lowering.program import Array, JumpLayout, Program
from sdegen.model.functions import LIBRARY_FUNCTIONS, VECTOR_FUNCTIONS
from sdegen.rendering.escapes import c_comment
from sdegen.rendering.fields import NUMBERED_ROUTINES
from sdegen.rendering.templates import Templates

_MOST_INLINED_CALLS = 24  # of exp, log and the like; past it they cost build time and gain nothing


class ModelPart(NamedTuple):
    """In C, the memory comes first."""

    routines: str
    memory: str
    table: str
    model_hash: str


def render_model_part(templates: Templates, program: Program) -> ModelPart:
    """It does not depend on the module's name, or on the data of tables."""
    inlined = ["v" + name for name in (*VECTOR_FUNCTIONS.values(), "pow")]
    calls = {name: program.functions[name] for name in inlined if name in program.functions}
    library = LIBRARY_FUNCTIONS.values()
    routines = templates.render("model/routines.c.j2", program=program)
    memory = templates.render(
        "model/memory.c.j2",
        program=program,
        library_functions=[name for name in library if "v" + name in program.functions],
        called_functions=calls if sum(calls.values()) > _MOST_INLINED_CALLS else (),
    )
    description, lists = program.description.text(), dict(_lists(program))
    entries = _routine_entries(program) | {field: lists[field].name for field in lists}
    arrays = [*lists.values(), *_elimination_arrays(program)]
    if program.elimination:
        functions = "matrix_rate", "subtract_product", "factorise", "solve", "store_columns"
        entries |= {name: name for name in functions} | {"colour": "COLOUR"}
    model_hash = hashlib.sha256(ascii([routines, memory, description, arrays]).encode()).hexdigest()
    table = templates.render(
        "model/table.c.j2",
        program=program,
        lists=arrays,
        entries=entries,
        description=description,
        table_layout=ascii(tuple(program.tables or ((), ()))),
        model_hash=model_hash[:16],
    )
    return ModelPart(routines, memory, table, model_hash[:16])


def _routine_entries(program: Program) -> dict[str, str]:
    names = (routine.name for routine in program.routines)
    single = (name for name in names if name.rpartition("_")[0] not in NUMBERED_ROUTINES)
    return {name: f"{name}_loop" for name in single}


def _lists(program: Program) -> Iterator[tuple[str, Array]]:
    """Each by the field of the table that points to it."""

    def listed(field: str, kind: str, entries: Sequence[str]) -> Iterator[tuple[str, Array]]:
        if entries:
            yield field, Array(field.removeprefix("tree.").upper(), kind, tuple(entries))

    names = {routine.name for routine in program.routines}
    for stem, size in NUMBERED_ROUTINES.items():
        members = [f"{stem}_{j}" for j in range(getattr(program.sizes, size))]
        if not names.isdisjoint(members):
            loops = [f"{name}_loop" if name in names else "NULL" for name in members]
            yield from listed(stem, "Routine", loops)
    yield from listed("signed_noise", "int", [*map(str, program.signed_noises)])
    for field, terms in program.idle_terms.items():
        entries = [f"{{{state}, offsetof(Group, {place})}}" for state, place in terms]
        yield from listed(field, "Term", entries and [*entries, _braced(-1, 0)])
    if not (path := program.path):
        return
    events = [
        f"{c_comment(event.label)} "
        + _braced(event.conditional, event.stop, event.draws, event.first_row, event.early)
        for event in path.events
    ]
    yield from listed("event", "Event", events)
    yield from listed("monitor", "Monitor", [_braced(*monitor) for monitor in path.monitors])
    yield from listed("oblique_noise", "int", [*map(str, path.oblique_noises)])
    if path.jumps:
        yield from listed("event_jump", "int", [*map(str, path.jumps.apart)])
        yield from listed("varying_process", "int", [*map(str, path.jumps.varying)])
        yield from listed("abrupt_process", "int", [*map(str, path.jumps.abrupt)])
    if path.jumps and path.jumps.touched:
        for field, kind, numbers in _tree_lists(path.jumps):
            yield from listed(f"tree.{field}", kind, [*map(literal, numbers)])


def _tree_lists(jumps: JumpLayout) -> list[tuple[str, str, Sequence[float]]]:
    changes, factors = [*chain(*jumps.changes)], [*chain(*jumps.factors)]
    return [
        ("first_touched", "int", [*accumulate(map(len, jumps.touched), initial=0)]),
        ("touched", "int", [*chain(*jumps.touched)]),
        ("first_changed", "int", [*accumulate(map(len, jumps.changes), initial=0)]),
        ("changed", "int", [state for state, _ in changes]),
        ("change", "double", [size for _, size in changes]),
        ("factor", "int", [factor.state for factor in factors]),
        ("slope", "double", [factor.slope for factor in factors]),
        ("offset", "double", [factor.offset for factor in factors]),
        ("lower", "double", [lower for lower, _ in jumps.ranges]),
        ("upper", "double", [upper for _, upper in jumps.ranges]),
    ]


def _elimination_arrays(program: Program) -> list[Array]:
    lists = program.elimination._asdict() if program.elimination else {}
    return [Array(name.upper(), "int", tuple(map(str, lists[name]))) for name in lists]


def _braced(*numbers: int) -> str:
    return "{" + ", ".join(str(int(number)) for number in numbers) + "}"
