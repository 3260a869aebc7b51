"""Describes the observables to the solver's Python side, and lowers the tangents."""

import json
from collections.abc import Iterator
from typing import Any

from sdegen.common import statistics as data
from sdegen.lowering.context import Context, defining, each
from sdegen.lowering.formulas import Writer
from sdegen.lowering.program import Routine
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.schemes import HALF_STEP, STEP
from sdegen.symbolic.statistics.plan import Row, Source

_TAIL_POWERS = {"quantile": 0, "mean": 1, "sensitivity": 1}


def observable_fields(derivation: Derivation, recorded: int) -> dict[str, Any]:
    """Those of `Description`. The tangents' columns follow the `recorded` values of a path."""
    model, traits, plan = derivation.ito.model, derivation.traits, derivation.ito.statistics
    rows = plan.rows.values()

    def holds(trait: tuple[bool, ...], row: Row) -> bool:
        functions = {own.function for own in row.statistics}
        trait = traits.smooth if "sensitivity" in functions else trait  # a kink's slope jumps
        return "quantile" not in functions and not row.gates and all(trait[k] for k in row.columns)

    statistical = [bool(row.statistics) for row in rows]
    return {
        "observables": tuple(plan.rows),
        "columns": tuple(model.observables),
        "columns_of": tuple(row.columns for row in rows),
        "statistical": tuple(statistical),
        "conditional": tuple(bool(row.gates) for row in rows),
        "tail_power": tuple(
            max((_TAIL_POWERS.get(own.function, 2) for own in row.statistics), default=1)
            for row in rows
        ),
        "statistics": _plan_text(derivation, recorded) if any(statistical) else "",
        "sensitive": bool(plan.witnesses),
        "tangent_schemes": tuple(derivation.tangents.steps if derivation.tangents else ()),
        "random_observable": tuple(any(traits.random[k] for k in row.columns) for row in rows),
        "smooth_observable": tuple(holds(traits.smooth, row) for row in rows),
        "continuous_observable": tuple(holds(traits.continuous, row) for row in rows),
        "value_range": tuple(
            0.0 if row.statistics else traits.value_range[row.columns[0]] for row in rows
        ),
        "observes_conditions": any(traits.value_range),
    }


def _plan_text(derivation: Derivation, recorded: int) -> str:
    model, plan, traits = derivation.ito.model, derivation.ito.statistics, derivation.traits
    inputs = [*plan.sources, *plan.features, *plan.centres, *plan.quantiles]
    inputs += [name for own in plan.quantiles.values() for name in (own.threshold, own.width)]
    writer, variables = Writer(derivation.ito, {own: own.name for own in inputs}), plan.variables
    outputs = derivation.tangents.outputs if derivation.tangents else {}
    parts = [*dict.fromkeys(outputs.values())]

    def source(own: Source) -> data.Source:
        part = outputs.get(own)
        return data.Source(
            own.column,
            [*map(variables.index, own.by)],
            [*map(variables.index, part.by if part else ())],
            recorded + parts.index(part) if part else -1,
            traits.continuous[own.column],
            traits.value_range[own.column],
        )

    def name_of(symbol: Any) -> str | None:
        return getattr(symbol, "name", None)

    written = data.Plan(
        nodes=writer.nodes,
        variables=[
            data.Variable(True, model.states.index(own), own.name)
            if own in model.states
            else data.Variable(False, [*model.parameters].index(own), own.name)
            for own in variables
        ],
        sources={key.name: source(own) for key, own in plan.sources.items()},
        features={
            key.name: data.Feature(writer.add(own), name_of(plan.witnesses.get(key)))
            for key, own in plan.features.items()
        },
        centres={
            key.name: data.Centre(own.offset.name, name_of(own.weight))
            for key, own in plan.centres.items()
        },
        quantiles={
            key.name: data.Quantile(
                own.source.name, writer.add(own.level), own.threshold.name, own.width.name
            )
            for key, own in plan.quantiles.items()
        },
        rows=[
            data.Row(writer.add(row.formula), [gate.name for gate in row.gates])
            for row in plan.rows.values()
        ],
    )
    return json.dumps(written, separators=(",", ":"))


def tangent_routines(derivation: Derivation, context: Context, recorded: int) -> Iterator[Routine]:
    """A scheme's runs after its step, from the same state and noise."""
    if not (tangents := derivation.tangents):
        return
    routine, boundary = context.emitter.routine, derivation.boundary
    start = defining(tangents.starts.definitions, context.plain)
    stores = each("g.tangent", map(start, tangents.starts.values))
    yield routine("initial_tangents", "The derivatives of the start.", stores)
    here = context.within(boundary.for_coefficients).binding({HALF_STEP: context.plain(STEP / 2)})
    for name, step in tangents.steps.items():
        stores = each("g.next_tangent", map(defining(step.definitions, here), step.values))
        yield routine(f"tangents_of_{name}", "The derivatives of that step.", stores)
    reported = defining(tangents.observed.definitions, context.within(boundary.reported))
    stores = each("g.value", map(reported, tangents.observed.values), recorded)
    yield routine("observe_tangents", "The derivatives of the observables.", stores)
