"""Stage 6: fills the templates with a program."""

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

import sdegen
from sdegen.common.kernel_interface import (
    LANDING_SLACK,
    STEP_OPERATIONS,
    BurstSettings,
    FailureKind,
    FastMotion,
    RuleSettings,
    StateSettings,
    StepperSettings,
)
from sdegen.common.names import printable
from sdegen.common.schemes import SCHEMES
from sdegen.common.tables import TableData
from sdegen.lowering.program import Program
from sdegen.model.functions import LIBRARY_FUNCTIONS, VECTOR_FUNCTIONS
from sdegen.model.laws import LAW_FUNCTIONS
from sdegen.rendering.runtime import runtime_sources, stub_declarations
from sdegen.rendering.stamp import stamped
from sdegen.version import __version__

# What the kernel needs of any C compiler. They stand in the source, for a build by `cythonize`.
KERNEL_FLAGS = ("-O2", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast")

_MOST_INLINED_CALLS = 24  # of exp, log and the like; past it they cost build time and gain nothing
_MOST_GROUPS, _MOST_IN_LOCKSTEP = 8, 16
_MOST_GROUPS_WITH_EVENTS = 4  # or jumps; more gain nothing there, and slow a large network
_GROUP_OPERATIONS = 2000  # a longer step has enough independent work within one group
_OPERATIONS_PER_POLL = 2_000_000  # a few milliseconds between checks for Ctrl-C
_LONGEST_COMMENT = 400
_DATA_LINE = 4000  # characters
_C_TYPES = {bool: "bint", int: "int64_t", float: "double"}


class Source(NamedTuple):
    """A solver's text. The same model and name give the same bytes."""

    name: str
    pyx: str
    stub: str
    code: str  # `pyx` without the data of tables, which is all that sdegen compiles
    tables: bytes


def render(program: Program, name: str, tables: Sequence[TableData] = ()) -> Source:
    """The Cython module and its type stub."""
    folder = _template_folder()
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(comment=_comment, literal=ascii, enumerate=enumerate)
    runtime = runtime_sources()
    vector_functions = [*VECTOR_FUNCTIONS.values()]
    calls = sum(program.functions.get("v" + function, 0) for function in [*vector_functions, "pow"])
    most_groups = _MOST_GROUPS_WITH_EVENTS if program.path else _MOST_GROUPS
    groups = max(1, min(most_groups, _GROUP_OPERATIONS // (program.description.operations + 1)))
    pyx = environment.get_template("module.pyx.j2").render(
        name=name,
        version=__version__,
        model_hash=hashlib.sha256(ascii(program).encode()).hexdigest()[:16],
        flags=KERNEL_FLAGS,
        program=program,
        runtime=runtime,
        header=lambda file: (folder / "c" / file).read_text(encoding="utf-8").rstrip(),
        failure_kinds=FailureKind,
        schemes=SCHEMES,
        landing_slack=LANDING_SLACK,
        burst_settings=BurstSettings._fields,
        fast_motion_settings=FastMotion._fields,
        rule_settings=RuleSettings._fields,
        state_settings=StateSettings._fields,
        stepper_settings={
            field: _C_TYPES[kind] for field, kind in StepperSettings.__annotations__.items()
        },
        vector_functions=vector_functions,
        by_lane=[
            f for f in LIBRARY_FUNCTIONS.values() if f != "atan2" and "v" + f in program.functions
        ],
        uses_laws=any(function.c_name in program.functions for function in LAW_FUNCTIONS),
        many_calls=calls > _MOST_INLINED_CALLS,
        groups=groups,
        lockstep_groups=groups if program.path else min(groups * groups, _MOST_IN_LOCKSTEP),
        rounds=max(
            1,
            _OPERATIONS_PER_POLL
            // (2 * groups * (program.description.operations + STEP_OPERATIONS)),
        ),
    )
    stub = environment.get_template("stub.pyi.j2").render(declarations=stub_declarations(runtime))
    data, ending = b"".join(part.tobytes() for table in tables for part in table.packed()), ""
    if text := base64.b64encode(data).decode():
        lines = (text[at : at + _DATA_LINE] for at in range(0, len(text), _DATA_LINE))
        ending = environment.get_template("table_data.pyx.j2").render(lines=lines)
    return Source(name, stamped(pyx + ending), stamped(stub), stamped(pyx), data)


def _template_folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(sdegen.__file__).parent
    inside = package / "templates"
    return inside if inside.is_dir() else package.parent / "templates"


def _comment(text: str) -> str:
    """Users' text on one comment line. The bar keeps it from reading as a directive."""
    line = printable(text)
    return "# | " + (line if len(line) <= _LONGEST_COMMENT else line[:_LONGEST_COMMENT] + " ...")
