"""The record that lowering produces: finished lines and plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sdegen.common.description import Description
from sdegen.common.kernel_interface import Sharing

PART_OPERATIONS = 300  # the C compiler's time grows faster than a function's length
MOST_GROUPS = 16  # that the engine steps together
TURNS = 4  # jumps for which a model of exact jumps draws at once


class Code(NamedTuple):
    """One statement in C, without its semicolon."""

    code: str
    remark: str = ""


class Loop(NamedTuple):
    """A C loop. Its lines use the counter in their indices, and to read an `Array`."""

    counter: str
    start: str
    stop: str
    lines: tuple["Line", ...]
    remark: str = ""


Line = Code | Loop
Part = tuple[Line, ...]  # short enough to be one C function


class Array(NamedTuple):
    """Indices or numbers that are known when the solver is built."""

    name: str
    kind: str  # in C
    entries: tuple[str, ...]


class Routine(NamedTuple):
    """Code without branches, over one group of lanes."""

    name: str
    purpose: str
    parts: tuple[Part, ...]
    takes_next: bool = False  # in lockstep: it begins by taking `next` as the state
    checks_next: bool = False  # and it reports whether the new `next` is finite


class MonitorLayout(NamedTuple):
    """What the engine knows of one monitor. See sdegen/symbolic/path/monitors.py."""

    family: int  # its first variate, or -1 if it has no noise
    sharing: Sharing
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
    varying: tuple[int, ...] = ()  # those whose jumps are thinned
    forcing: int = 0  # the functions of t in their rates
    may_leap: bool = False
    has_records: bool = False  # of running extremes, which leaps must heed
    abrupt: tuple[int, ...] = ()  # those whose jumps no leap may span
    scan_cost: float = 1.0  # of computing every rate for one jump, in exact jumps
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
    peak_variates: int  # of one step
    oblique_noises: tuple[int, ...]  # those that the last of them belong to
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


class Sizes(NamedTuple):
    """What the engine reads of a model, beside its routines."""

    states: int  # the user's, the integrals, then memory that no step changes
    visible: int  # how many are the user's
    stepped: int  # and how many are no memory
    parameters: int
    exported: int
    axes: int  # of all tables
    table_columns: int
    columns: int  # the observables, and what the statistics are taken of
    values: int  # with the states and the tangents' columns
    tangents: int
    drifts: int  # the slots that hold them
    sigmas: int
    probed_drifts: int  # those of the slots that `coefficients` fills
    probed_sigmas: int
    noises: int
    signed_noises: int  # that need a random sign ζ
    skewed: int  # states whose noise is shaped to their bound
    noise_rows: int  # the random numbers of a step
    deferred: int  # states whose noise is
    drawn_noises: int  # that are then left
    poles: int
    zones: int  # of peaks
    start_draws: int
    skeleton_draws: int  # with those of events' first firings
    draws: int  # the most at one time
    events: int
    appointments: int
    readings: int
    monitors: int  # the guards, then the extremes, then the walls
    guards: int
    walls: int
    peak_variates: int
    oblique_noises: int
    processes: int  # their jumps are the last events
    event_jumps: int  # those that are made by their events
    turns: int
    depth: int  # these three are of the tree of rates, if there is one
    leaves: int
    factors: int
    varying: int  # rates that are thinned
    thinned: int  # all processes, if there are any such
    forcing: int  # functions of t in those rates
    leaping: int  # these two are all processes and all states, if any process may leap
    leaping_states: int
    recorded: int  # all states, if leaps must heed a running extreme
    abrupt: int  # processes whose jumps no leap may span
    entries: int  # of a matrix; 0 without the implicit scheme
    colours: int
    centred: int  # states that have a centre
    lagged: int  # and that the rules see as they were before the last burst
    groups: int  # a step is a long chain of divisions and roots, whose gaps other groups fill
    lockstep_groups: int
    steps_per_poll: int
    eventful: bool
    exact_jumps: bool
    autonomous: bool
    reads_time: bool
    switches_in_time: bool
    sensitive: bool
    bounded: bool
    linear: bool
    looks_ahead: bool  # steps are shortened for what the formulas show ahead of the state
    records_matter: bool
    has_clocks: bool
    shares_noise: bool  # some monitor does, with another


@dataclass(frozen=True)
class Program:
    """All that the templates need to know about one model."""

    description: Description
    equations: tuple[str, ...]  # users' text: to be escaped
    routines: tuple[Routine, ...]
    arrays: tuple[Array, ...]
    sizes: Sizes
    work_arrays: Mapping[str, int]  # of a group, which the engine does not read
    hoisted: int  # values that are computed once per call
    signed_noises: tuple[int, ...]
    # By list of the model's table: each stored term of a state that may be idle, with that state.
    idle_terms: Mapping[str, Sequence[tuple[int, str]]]
    functions: Mapping[str, int]  # how often each C function is called
    path: PathLayout | None
    tables: TableLayout | None
    elimination: Elimination | None  # for the implicit scheme, if the model has it
