"""How a model depends on the time, once its transients have died: in cycles, or not at all."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from ...formulas.shifts import TIME, Dependence
from ...paths.stencils import moved_by
from ...records.graph import CONDITIONS, MOVING
from ...records.problem import Problem
from ...request.agenda import last_single_time, switches_of

_MOST_CYCLES = 64  # of the longest period, in one that all share
_SIMPLE, _ROUNDING = 10**4, 1e-12  # a ratio of two periods is a fraction with such a denominator
_HARMONICS = 4  # of each period, that a nonlinear formula is presumed to make
_MOST_PARTS, _SAME_PLACE = 2000, 1e-10  # of a cycle
_PROBES, _HALVINGS = 2**14, 32  # in a cycle for its switches, and then between two of those
_BESIDE = 1e-9  # of a cycle. A brief pulse mostly begins or ends where a period does.
_NUDGE = 1e-6  # of a parameter, to see whether it moves a period


class Forcing(NamedTuple):
    """Of the dynamics and the observables together."""

    steady_from: float  # after this time all that happens repeats
    periods: tuple[float, ...]
    origin: float  # the time of one of the `jumps`, or else t0
    jumps: tuple[tuple[float, float], ...]  # a time and the period of each event and each switch
    has_events: bool  # among those

    @property
    def cycle(self) -> float:
        """The period that all share, or 0."""
        longest, count = max(self.periods, default=0.0), 1
        for period in self.periods:
            ratio = Fraction(longest / period).limit_denominator(_SIMPLE)
            count = math.lcm(count, ratio.denominator)
            if abs(ratio * period - longest) > _ROUNDING * longest or count > _MOST_CYCLES:
                return 0.0
        return count * longest

    @property
    def slowest_beat(self) -> float:
        """The longest time over which the periods or their harmonics drift in and out of phase."""
        rates = np.outer(1 / np.array(self.periods), np.arange(1, _HARMONICS + 1))
        gaps = np.diff(np.sort(np.append(0, rates)))
        return float(1 / gaps.min(where=gaps > _ROUNDING * rates.max(initial=0), initial=np.inf))

    def parts_of_a_cycle(self) -> tuple[int, float]:
        """Into how many equal ones its jumps all fall, or 1; and the least share between two."""
        cycle = self.cycle
        turns = [
            (time - self.origin + period * np.arange(round(cycle / period))) / cycle % 1
            for time, period in self.jumps
        ]
        places = np.sort(np.concatenate([[0, 1], *turns]))
        gaps = np.diff(places)
        fractions = [Fraction(own).limit_denominator(_MOST_PARTS) for own in places[:_MOST_PARTS]]
        parts = math.lcm(*[own.denominator for own in fractions])
        fits = parts <= _MOST_PARTS and np.allclose(np.sin(np.pi * parts * places), 0, atol=1e-6)
        return parts if fits else 1, float(gaps[gaps > _SAME_PLACE].min())


def find_forcing(problem: Problem, dependence: Dependence) -> Forcing:
    """From the formulas that `dependence` has been given, and from the events."""
    model, cycles = problem.model, problem.agenda.cycles[:-1]
    exported = model.exported_at(problem.parameters)
    speeds = clocks_of(problem)
    periods = [
        phase.period / abs(speed)
        for phase in dependence.phases
        if phase.combination.keys() <= speeds.keys()
        and (speed := sum([own * speeds[i] for i, own in phase.combination.items()]))
    ]
    steady = max(dependence.steady_from, last_single_time(exported, problem.agenda))
    events = [(time, period) for time, period, event, _ in cycles.tolist() if event >= 0]
    jumps = (*events, *[own for own in switches_of(exported) if own[1]])
    distinct = tuple(sorted({*periods, *[period for _, period in jumps]}))
    return Forcing(steady, distinct, jumps[0][0] if jumps else problem.t0, jumps, bool(events))


def with_switches_in(roots: list[int], problem: Problem, forcing: Forcing) -> Forcing:
    """With the jumps of each condition on t alone. Those of observables have no listed times."""
    graph, cycle = problem.model.graph, forcing.cycle
    tests = [k for k in graph.below(roots) if cycle and graph.nodes[k][0] in CONDITIONS]
    if not (
        tests := [k for k in tests if graph.variables([k], MOVING) and not graph.states_in([k])]
    ):
        return forcing
    start = cycle * math.ceil(forcing.steady_from / cycle)
    wraps = np.concatenate([np.arange(0, cycle * (1 + _BESIDE), own) for own in forcing.periods])
    even = cycle * (np.arange(_PROBES) + 0.5) / _PROBES
    probes = start + np.unique([*even, *(wraps + _BESIDE * cycle), *(wraps - _BESIDE * cycle)])[1:]

    def holds(times: Array) -> Array:
        values = graph.evaluate(tests, problem.parameters, times, ())
        return np.array([values[k] for k in tests])

    changes = np.flatnonzero(np.diff(before := holds(probes)).any(axis=0))
    low, high, before = probes[changes], probes[changes + 1], before[:, changes]
    for _ in range(_HALVINGS):
        same = (holds(middle := (low + high) / 2) == before).all(axis=0)
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return forcing._replace(jumps=(*forcing.jumps, *[(time, cycle) for time in high.tolist()]))


def clocks_of(problem: Problem) -> dict[int, float]:
    """The speed of the time, and of each state that only moves steadily."""
    graph = problem.model.graph
    moved = {i for i, *_ in (*graph.noises, *graph.influences)} | {*problem.model.walled}
    steady = {
        i: drift
        for i, drift in enumerate(graph.drifts[: problem.model.stepped])
        if i not in moved and not graph.variables([drift], MOVING)
    }
    speeds = graph.evaluate([*steady.values()], problem.parameters, problem.t0, ())
    return {TIME: 1.0} | {i: float(speeds[drift]) for i, drift in steady.items()}


def check_periods_stay(problem: Problem, forcing: Forcing) -> None:
    """Paths at two periods drift apart without end, so no average shows the derivative."""
    model = problem.model
    if not (forcing.periods and model.sensitive):
        return
    plan = model.plan
    for name, rows in model.rows_by_name(problem.chosen).items():
        sources = map(plan.sources.__getitem__, plan.needs_of((rows[0],)).sources)
        for variable in sorted({variable for source in sources for variable in source.by}):
            is_state, number, by = plan.variables[variable]
            if not is_state and _moves_a_period(problem, variable, number, forcing):
                raise ValueError(
                    f"{name!r} is a sensitivity to {by!r}, which moves a period of the forcing. "
                    f"The long run has none to that. Sweep {by!r}, and take differences."
                )


def _moves_a_period(problem: Problem, variable: int, number: int, forcing: Forcing) -> bool:
    try:
        moved = moved_by(problem, {variable: _NUDGE * (problem.parameters[number] or 1)})
    except ValueError:
        return False
    dependence, graph = Dependence(moved), problem.model.graph
    for root in (*graph.coefficients(), *graph.rates, *graph.causes(), *graph.columns):
        dependence.add(root)
    periods = np.array(find_forcing(moved, dependence).periods)
    return any(abs(periods - own).min(initial=np.inf) > _ROUNDING * own for own in forcing.periods)
