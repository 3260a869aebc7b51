"""Stage 5: lays out the routines that the stepper calls."""

from collections.abc import Iterator
from itertools import chain

from sdegen.common.description import Exported
from sdegen.limits import room_to_recurse
from sdegen.lowering.blocks import idle_terms
from sdegen.lowering.context import Context, each
from sdegen.lowering.describe import describe, exported_constants
from sdegen.lowering.elimination import plan_elimination
from sdegen.lowering.parameter_use import observed_only
from sdegen.lowering.program import PathLayout, Program, Routine
from sdegen.lowering.routines.jumps import exact_routines, jump_layout
from sdegen.lowering.routines.lockstep import lockstep_routines
from sdegen.lowering.routines.path import PathLowering, path_layout
from sdegen.lowering.routines.splitting import splitting_operations, splitting_routines
from sdegen.lowering.routines.step_sizes import step_size_routines
from sdegen.lowering.routines.steps import StepLowering
from sdegen.lowering.routines.tangents import tangent_routines
from sdegen.lowering.sizes import count_sizes, work_arrays
from sdegen.model.notation import brief_text_of, equations, rules
from sdegen.symbolic.blocks.masked import Masked, masked
from sdegen.symbolic.derive import Derivation

_MOST_QUOTED = 20  # of the constants that make the noises independent
_MONITOR_OPERATIONS = 40  # of a bridge, in the mean over steps near its level and far from it


@room_to_recurse()
def lower(derivation: Derivation) -> Program:
    """The program of one model."""
    derivation = masked(derivation)
    path, exported = path_layout(derivation), exported_constants(derivation)
    elimination = plan_elimination(derivation.jacobian.pattern) if derivation.jacobian else None
    solvable, context = elimination is not None, Context(derivation.ito)
    exact = derivation.exact if isinstance(derivation, Masked) else None
    routines = (*_routines(derivation, context, path, exact, exported, solvable),)
    if path and exact:
        path = path._replace(jumps=jump_layout(exact))
    names = _step_routines(derivation.whole if isinstance(derivation, Masked) else derivation)
    operations = sum(context.emitter.operations.get(name, 0) for name in names)
    operations += _MONITOR_OPERATIONS * len(path.monitors if path else ())
    unread = observed_only(derivation.ito.model, context, exported)
    splitting = splitting_operations(context)
    description = describe(derivation, path, exported, operations, splitting, solvable, unread)
    return Program(
        description=description,
        equations=_equations(derivation),
        routines=routines,
        arrays=context.emitter.memory.arrays(),
        sizes=count_sizes(derivation, description, context, path, elimination),
        work_arrays=work_arrays(derivation, context),
        hoisted=len(context.emitter.memory.hoisted),
        signed_noises=derivation.signed_noises,
        idle_terms=idle_terms(derivation) if isinstance(derivation, Masked) else {},
        functions=dict(context.emitter.calls),
        path=path,
        tables=context.tables.layout(),
        elimination=elimination,
    )


def _step_routines(derivation: Derivation) -> list[str]:
    """Those of them that the model has make up the cost of a typical step."""
    names = ["terms", "step_rule", "measure_start", "shorten_near_thresholds", "measure_end"]
    names += ["root_room", "root_step"] if derivation.root_step else ["taylor2", "measure_room"]
    return names + (["measure_rates", "jump"] if derivation.ito.hidden.exact else ["list_rates"])


def _routines(
    derivation: Derivation,
    context: Context,
    path: PathLayout | None,
    exact: Derivation | None,
    exported: Exported,
    solvable: bool,
) -> Iterator[Routine]:
    """All routines. `constants` comes last, because it computes what the others hoist."""
    steps = StepLowering(derivation, context)
    yield from steps.term_routines()
    yield from step_size_routines(derivation, context)
    yield from steps.scheme_routines()
    yield from splitting_routines(derivation, context)
    yield from lockstep_routines(derivation, context)
    if solvable and derivation.jacobian:
        yield steps.jacobian_routine(derivation.jacobian)
    yield from steps.pole_and_rest_routines()
    if path:
        yield from PathLowering(derivation, path, context).routines()
    if exact and (jumps := jump_layout(exact)):
        yield from exact_routines(exact, jumps, context)
    yield from _start_and_output_routines(derivation, context)
    yield from tangent_routines(derivation, context)
    stores = each("c->exported", map(context.plain, chain(*exported)))
    yield context.emitter.hoisting_routine(
        "constants", "All that depends on the parameters alone.", stores
    )


def _start_and_output_routines(derivation: Derivation, context: Context) -> Iterator[Routine]:
    model, routine = derivation.ito.model, context.emitter.routine
    starts = each("g->x", map(context.plain, model.initial))
    yield routine("initial_state", "Where paths start.", starts, rare=True)
    reported = context.within(derivation.boundary.reported)
    columns = map(reported, [*model.observables.values(), *model.states])
    raw = [context.plain(context.states[i]) for i in derivation.ito.crossing_states]
    yield routine(
        "observe",
        "The observables, the states as reported, then those that cross bounds, unclipped.",
        each("g->value", [*columns, *raw]),
    )


def _equations(derivation: Derivation) -> tuple[str, ...]:
    ito, rows = derivation.ito, derivation.ito.statistics.rows
    observables = [f"{name} = {brief_text_of(row.written)}" for name, row in rows.items()]
    differentials = equations(ito.model, brief=True)[: ito.hidden.stepped]
    constants = [f"{name} = {brief_text_of(value)}" for name, value in ito.definitions.items()]
    return *differentials, *constants[:_MOST_QUOTED], *rules(ito.model), *observables
