"""The record that lowering produces: finished lines and plain data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sdegen.common.description import Description

PART_OPERATIONS = 300  # the C compiler's time grows faster than a function's length


class Loop(NamedTuple):
    """Its lines use the counter in their indices, and to read an `Array`."""

    counter: str
    span: str  # the arguments of `range`
    lines: tuple["Line", ...]
    remark: str = ""


Line = str | Loop


class Array(NamedTuple):
    """Indices or numbers that are known when the solver is built."""

    name: str
    kind: str  # in C
    entries: tuple[str, ...]


class Part(NamedTuple):
    """A run of statements that is short enough to be one C function."""

    variables: tuple[str, ...]
    masks: tuple[str, ...]
    lines: tuple[Line, ...]

    @property
    def has_loops(self) -> bool:
        """Whether it needs the counters j and k."""
        return any(isinstance(line, Loop) for line in self.lines)


class Routine(NamedTuple):
    """Code without branches, over one group of lanes."""

    name: str
    purpose: str
    parts: tuple[Part, ...]
    hot: bool = False  # most steps run it, so it is inlined


class MonitorLayout(NamedTuple):
    """See sdegen/symbolic/path/monitors.py."""

    family: int  # -1 if it has no noise
    state: int  # -1 for a guard
    sign: int


class EventLayout(NamedTuple):
    """Event n has the routine `effect_n`, unless it is an exact jump by plain numbers."""

    label: str  # users' text
    conditional: bool
    draws: int
    stop: bool
    first_row: int  # in the skeleton, of the draws of its first firings
    early: int  # how many firings those serve


class Factor(NamedTuple):
    """`slope` times a state, plus `offset`."""

    state: int
    slope: float
    offset: float


class JumpLayout(NamedTuple):
    """The counting processes. Their jumps are the last events."""

    processes: int
    exact: bool
    apart: tuple[int, ...]  # those whose jumps are made by their events
    # The rest is by process, and only for an exact model that keeps its rates in a tree.
    touched: tuple[tuple[int, ...], ...] = ()  # the rates that it changes
    changes: tuple[tuple[tuple[int, float], ...], ...] = ()  # what it adds to each state
    factors: tuple[tuple[Factor, ...], ...] = ()  # its rate is its scale times these
    rescaled: tuple[int, ...] = ()  # those whose scales depend on states
    ranges: tuple[tuple[float, float], ...] = ()  # by state, if any has a bound


class PathLayout(NamedTuple):
    """What happens along a path, apart from its steps."""

    monitors: tuple[MonitorLayout, ...]  # the guards, then the extremes, then the walls
    guards: int
    walls: int
    families: int
    events: tuple[EventLayout, ...]
    readings: int  # distinct values that are read at given times
    records_matter: bool
    jumps: JumpLayout | None


class TableLayout(NamedTuple):
    """What the routines read of the tables, by the names of sdegen/common/tables.py."""

    axes: tuple[tuple[int, int], ...]  # a table, and the number of its argument
    columns: tuple[tuple[int, int | None, str], ...]  # a table, one of its axes or none, an array


class Elimination(NamedTuple):
    """The arrays of templates/c/sparse_solve.h."""

    order: tuple[int, ...]  # of the pivots
    first_pair: tuple[int, ...]  # by state
    partner: tuple[int, ...]  # by pair
    colour: tuple[int, ...]  # by column of the Jacobian. That of time comes last.
    first_entry: tuple[int, ...]  # by colour
    entry_row: tuple[int, ...]
    entry_place: tuple[int, ...]  # in a matrix


@dataclass(frozen=True)
class Program:
    """All that the templates need to know about one model."""

    description: Description
    equations: tuple[str, ...]  # users' text: to be escaped
    routines: tuple[Routine, ...]
    arrays: tuple[Array, ...]
    sizes: Mapping[str, int]  # the length of each array in the kernel's structs
    term_sizes: Mapping[str, int]  # and of those that hold the terms
    signed_noises: tuple[int, ...]  # those that need a random sign ζ
    functions: Mapping[str, int]  # how often each C function is called
    driven_by_roots: bool
    bounded: bool
    singular: bool
    path: PathLayout | None
    tables: TableLayout | None
    elimination: Elimination | None  # for the implicit scheme, if the model has it

    @property
    def implicit(self) -> bool:
        """Whether the kernel has that scheme."""
        return self.elimination is not None

    @property
    def can_stop(self) -> bool:
        """Whether some event ends a path."""
        return self.description.stop_time is not None

    @property
    def has_monitors(self) -> bool:
        """Whether some threshold, extreme or wall is followed within a step."""
        return bool(self.path and self.path.monitors)

    @property
    def looks_ahead(self) -> bool:
        """Whether steps are shortened for what the formulas show ahead of the state."""
        rules = "resolve_features", "shorten_near_switches", "shorten_near_poles"
        return any(map(self.has, rules))

    def has(self, routine: str) -> bool:
        """Whether the model needs the routine of this name."""
        return any(own.name == routine for own in self.routines)
