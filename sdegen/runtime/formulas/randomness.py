"""Which observables any noise reaches, given the parameters and the start.

The compiler must assume that every noise is on. Here a factor of 0 switches one off, and so does a
state that rests at 0, or a gate that opens later.
"""

import enum
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Parameters
from ..records.model import Model, cached
from ..records.operations import table_call
from ..records.problem import Problem

_PROBES = 257


class _Unknown(enum.IntEnum):
    """What is known of a node that has no one value."""

    MOVING = 1  # alike on all paths
    RANDOM = 2


def fires_at_start(problem: Problem) -> bool:
    """Whether some event does, and so acts before an output at t0."""
    graph = problem.model.graph
    appointments, cycles, _ = problem.agenda
    if problem.t0 in (appointments[0, 0], *cycles[cycles[:, 2] >= 0, 0]):
        return True
    values = graph.evaluate(graph.conditions, problem.parameters, problem.t0, problem.typical_start)
    return any(values[node] for node in graph.conditions)


def reached_by_noise(problem: Problem) -> Array:
    """By time and observable."""
    switches = problem.switch_times
    pieces, start = switches.searchsorted(problem.times), problem.known_start()
    pieces[-1] += problem.endless
    pieces[problem.times == problem.t0] = -1
    rows = np.ones((len(pieces), len(problem.model.observables)), dtype=bool)
    for piece in np.unique(pieces):
        end = min(float(problem.times[pieces == piece][-1]), problem.end)
        stops = (problem.t0, *switches[: max(piece, 0)].tolist(), end)
        reached = _reached(
            problem.model, problem.parameters, start, stops, problem.endless and piece == pieces[-1]
        )
        rows[pieces == piece] = reached
        if reached.all():
            break
    return rows


@cached
def _reached(
    model: Model,
    parameters: Parameters,
    start: tuple[float, ...],
    stops: tuple[float, ...],
    endless: bool,
) -> Array:
    """Each state is taken to rest at its start, until its coefficients show that it does not."""
    graph = model.graph
    inside = np.linspace(stops[0], stops[-1], _PROBES)[1:-1]
    times = np.concatenate([inside, np.add(stops[1:], stops[:-1]) / 2])
    states: list[Any] = [_Unknown.RANDOM if np.isnan(value) else value for value in start]
    states[model.stepped :] = [_Unknown.MOVING] * (len(states) - model.stepped)
    elapses = stops[-1] > stops[0] or endless
    while True:
        values, before = _propagate(model, parameters, times, states), [*states]
        for i, drift in enumerate(graph.drifts if elapses else ()):
            if not _is_zero(values[drift]):
                states[i] = _least_known([states[i], values[drift], _Unknown.MOVING])
        for i, _, entry in graph.noises if elapses else ():
            if not _is_zero(values[entry]):
                states[i] = _Unknown.RANDOM
        for i, cause in graph.influences:
            jump = _Unknown.RANDOM if cause < 0 else values[cause]
            for j in range(len(states)) if i < 0 else [i]:
                states[j] = _least_known([states[j], jump, _Unknown.MOVING])
        if all(now is then for now, then in zip(states, before, strict=True)):
            # An observable is read on a stop, where the probes do not go.
            values = _propagate(model, parameters, np.inf if endless else _Unknown.MOVING, states)
            random = [values[node] is _Unknown.RANDOM for node in graph.columns]
            return np.array([any(random[k] for k in columns) for columns in model.columns_of])


@cached
def switched_off(model: Model, parameters: Parameters) -> tuple[int, ...]:
    """The noises whose every entry is 0 at these parameters, whatever the time and the state."""
    values = _propagate(model, parameters, _Unknown.MOVING, [_Unknown.RANDOM] * len(model.states))
    acting = {noise for _, noise, entry in model.graph.noises if not _is_zero(values[entry])}
    return tuple(sorted(set(range(len(model.noises))) - acting))


def _propagate(model: Model, parameters: Parameters, times: Any, states: list[Any]) -> list[Any]:
    """By node: a number, an array over the times, or an `_Unknown`."""
    leaves: dict[str, Any] = {"time": [times], "state": states, "parameter": parameters}
    values: list[Any] = []
    for name, *operands in model.graph.nodes:
        if name == "number":
            values.append(operands[0])
        elif name in leaves:
            values.append(leaves[name][operands[0]])
        else:
            values.append(_combined(model, name, [values[k] for k in operands], parameters))
    return values


def _combined(model: Model, name: str, operands: list[Any], parameters: Sequence[Any]) -> Any:
    if name == "stable":
        return operands[1]
    if name in ("*", "gated") and any(map(_is_zero, operands)):
        return 0.0
    if name == "where" and not isinstance(operands[0], _Unknown) and np.all(operands[0]):
        return operands[1]
    if name == "where" and _is_zero(operands[0]):
        return operands[2]
    if (
        name == ">"
        and operands[0] is _Unknown.MOVING
        and np.array_equal(operands[1], sys.float_info.max)
    ):
        return False  # the test by which an infinite output time reads the time of the stop
    if (call := table_call(name)) and call[1] == "lookup":
        axes = parameters[model.first_table + call[0]].axes
        operands = [
            0.0 if axis.is_flat else value for axis, value in zip(axes, operands, strict=True)
        ]
    if any(isinstance(value, _Unknown) for value in operands):
        return _least_known(operands)
    value = model.graph.operation(name, parameters)(*operands)
    # The probes meet each piece between two switches, but a smooth pulse could underflow on all.
    return _Unknown.MOVING if name == "exp" and np.ndim(value) and not np.any(value) else value


def _is_zero(value: Any) -> bool:
    return not isinstance(value, _Unknown) and not np.any(value)


def _least_known(values: list[Any]) -> _Unknown:
    return max(value for value in values if isinstance(value, _Unknown))
