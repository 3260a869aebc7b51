"""Samples a part of a formula along a whole line in one variable, closely wherever it may change.

Each elementary function changes its character only near a root or a turning point of its argument.
So the samples close in on those, and on the turning points of the part itself.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...common.description import Array
from ...common.nonlinearities import Kind
from ..records.graph import Graph

_DECADES = 10.0 ** np.linspace(-30, 30, 181)  # of distance, for a variable in any units
_OFFSETS = np.concatenate([-_DECADES, [0.0], _DECADES])
_SHARES = np.arange(1, 16) / 16  # at which one round cuts an interval
_MOST_ROUNDS, _MOST_POINTS = 15, 20_000  # the first reaches the spacing of doubles
_SETTLED = 0.02  # the relative change beside a turning point, at which its top is known
_PHASE_STEP, _PHASE_SPAN = 0.5, 20.0  # radians. A few periods show all that the others would.
_FEW_INTERVALS = 16  # beside the roots and turning points of an argument that does not oscillate
_CLOSELY = (Kind.BEND, Kind.THRESHOLD)  # even a lone root of these is closed in on
_ROUNDING = 2.0**-46  # of one operation, with room for what its operands bring


class Part(NamedTuple):
    """An elementary function and its argument, as nodes."""

    kind: int
    function: int
    argument: int


class Curve(NamedTuple):
    """The values of one node along a line."""

    values: Array
    rounding: Array  # a change below this means nothing

    def turning_points(self) -> tuple[Array, Array]:
        """The first and the last sample of each top or bottom, which may be flat."""
        changes, doubt = np.diff(self.values), self.rounding[:-1] + self.rounding[1:]
        signs = np.where((abs(changes) <= doubt) & np.isfinite(changes), 0, np.sign(changes))
        moves = np.flatnonzero(signs)  # a NaN is among them, and so parts its two sides
        turns = np.flatnonzero(signs[moves[:-1]] * signs[moves[1:]] < 0)
        return moves[turns] + 1, moves[turns + 1]

    def roots(self) -> Array:
        """By interval: whether the sign changes in it, or the domain ends."""
        signs = np.where(abs(self.values) < self.rounding, 0, np.sign(self.values))
        finite = np.isfinite(self.values)
        signs[np.isinf(self.values)] = np.sign(self.values[np.isinf(self.values)])
        return (signs[:-1] != signs[1:]) & (finite[:-1] | finite[1:])


class Line(NamedTuple):
    """The samples, in order."""

    places: Array
    curves: Mapping[int, Curve]  # by node


Sampler = Callable[[Array], Line]


def line_at(graph: Graph, values: Mapping[int, Array], nodes: Sequence[int], places: Array) -> Line:
    """From the values of these nodes and of all that they use. Only sums lose digits."""
    sizes: dict[int, Array] = {}
    for node, value in values.items():
        name, operands = graph.nodes[node][0], graph.operands(node)
        sizes[node] = np.abs(value, dtype=float)
        if name == "+":
            sizes[node] = sum(map(sizes.__getitem__, operands))  # type: ignore[assignment]
        elif name in ("*", "gated"):
            for i in operands:
                others = graph.operation("*", ())(1.0, *[values[j] for j in operands if j != i])
                sizes[node] = np.fmax(sizes[node], sizes[i] * abs(others))
    zeros = np.zeros(len(places))
    return Line(places, {n: Curve(values[n] + zeros, _ROUNDING * sizes[n] + zeros) for n in nodes})


def sample_lines(
    sample: Sampler, node: int, parts: Sequence[Part], centre: float, bounds: tuple[float, float]
) -> Iterator[Line]:
    """The whole line within the bounds, or some stretches of it if a part is periodic."""
    whole, phases = _spread(sample, centre, bounds), [p for p in parts if p.kind == Kind.PHASE]
    kinds = {part.argument: part.kind for part in parts if part.kind != Kind.PHASE}

    def unsettled(line: Line) -> Array:
        curves = line.curves
        roots = {argument: curves[argument].roots() for argument in kinds}
        wanted = [abs(np.diff(curves[part.argument].values)) > _PHASE_STEP for part in phases]
        wanted += [_changing(curves[node], _beside_turns(curves[node]), 0.0)]
        for argument, kind in kinds.items():
            others = [found for other, found in roots.items() if other != argument]
            near = roots[argument] if kind in _CLOSELY else _crowded(line, roots[argument], others)
            near = near | _beside_turns(curves[argument])
            wanted.append(_changing(curves[argument], near, float(kind == Kind.BEND)))
        return np.logical_or.reduce(wanted)

    if not phases:
        yield _refined(sample, whole, unsettled)
        return
    stretches: list[Line] = []
    for place in centre, *_landmarks(sample, whole, [*kinds]):
        if not any(line.places[0] < place < line.places[-1] for line in stretches):
            stretches.append(_few_periods(sample, _spread(sample, place, bounds), phases, place))
    yield from (_refined(sample, line, unsettled) for line in stretches)


def _spread(sample: Sampler, centre: float, bounds: tuple[float, float]) -> Line:
    places = np.unique(np.concatenate([_OFFSETS, centre + _OFFSETS, bounds]))
    return sample(places[(bounds[0] <= places) & (places <= bounds[1]) & np.isfinite(places)])


def _refined(sample: Sampler, line: Line, wanted: Callable[[Line], Array]) -> Line:
    for _ in range(_MOST_ROUNDS):
        places = line.places
        cells = np.flatnonzero(wanted(line) & (np.diff(places) > _DECADES[0]))
        finer = np.union1d(places, places[cells, None] + np.diff(places)[cells, None] * _SHARES)
        if not len(places) < len(finer) <= _MOST_POINTS:
            break
        line = sample(finer)
    return line


def _landmarks(sample: Sampler, whole: Line, arguments: Sequence[int]) -> Iterator[float]:
    """Where each argument that does not oscillate comes nearest to 0."""
    for argument in arguments:

        def wanted(line: Line, argument: int = argument) -> Array:
            curve = line.curves[argument]
            return _changing(curve, curve.roots() | _beside_turns(curve), 0.0)

        if 0 < wanted(whole).sum() <= _FEW_INTERVALS:
            line = _refined(sample, whole, wanted)
            yield float(line.places[np.nanargmin(abs(line.curves[argument].values))])


def _few_periods(sample: Sampler, line: Line, parts: Sequence[Part], centre: float) -> Line:
    middle = min(int(line.places.searchsorted(centre)), len(line.places) - 1)
    phases = [line.curves[part.argument].values for part in parts]
    far = np.flatnonzero(np.any([abs(p - p[middle]) > _PHASE_SPAN for p in phases], axis=0))
    first, last = max(far[far < middle], default=0), min(far[far > middle], default=len(phases[0]))
    return sample(line.places[first : last + 1])


def _beside_turns(curve: Curve) -> Array:
    """By interval."""
    beside, (first, last) = np.zeros(len(curve.values) - 1, bool), curve.turning_points()
    beside[first - 1] = beside[last] = True
    return beside


def _crowded(line: Line, roots: Array, others: Sequence[Array]) -> Array:
    """Those roots that are not yet told apart from another argument's. A lone one makes no peak."""
    cells, neighbours = np.flatnonzero(roots), np.flatnonzero(np.any(others, axis=0))
    gaps = abs(line.places[cells, None] - line.places[neighbours]).min(axis=1, initial=np.inf)
    crowded = np.zeros(len(roots), bool)
    crowded[cells] = np.diff(line.places)[cells] > _SETTLED * gaps
    return crowded


def _changing(curve: Curve, chosen: Array, unit: float) -> Array:
    """Those intervals and their neighbours, where the value changes by a share of its size."""
    values, padded = curve.values, np.concatenate([[False], chosen, [False]])
    size = np.fmin(abs(values[:-1]), abs(values[1:])) + unit
    return (padded[:-2] | chosen | padded[2:]) & ~(abs(np.diff(values)) <= _SETTLED * size)
