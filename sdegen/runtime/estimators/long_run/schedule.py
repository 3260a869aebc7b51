"""Plans the burn-in, the length and the observations of a long run's paths."""

import math
from typing import NamedTuple

import numpy as np

from ....common.statistics import Correlation
from ...records.averaging import MOST_OBSERVATIONS, USUAL_TAPER, Averaging, Window
from ...records.call import Goal
from ...records.options import Options, jumps_exactly
from ...records.problem import Problem
from .forcing import Forcing
from .mixing import Mixing
from .settling import Observations, Settling

# In burn-ins. Longer paths would waste less, but a search's first samples would cost more.
_LENGTH = 6
_USUAL_OBSERVATIONS = 2**13  # at most, unless a correlation needs them
_FEWEST_OBSERVATIONS = 8  # of a lead
_ENOUGH_PATHS, _MOST_STRETCHED = 1500, 8  # beside so many, a search's first samples cost little
# Under forcing they are the nodes of a rule for the average over a cycle.
_OF_A_CYCLE, _OF_A_ROUGH_CYCLE = 384, 1536
_LEEWAY = 4  # by which two pilots of nearly the same problem can differ
_LEADS_IN_A_TAPER = 1.5  # at most, as a lead outlasts every oscillation
_BEATS = 2  # in a burn-in, so that the lead holds one
_NO_RESONANCE = (math.sqrt(5) - 1) / 2 / math.sqrt(3)  # of a period. It is no simple fraction.
_ERRORS = 3.5  # standard errors, that a tolerance usually holds
_OF_A_STEP = 0.8  # of level 0, so that the search's own steps are no shorter
_STEPS_APART, _JUMPS_APART = 2, 16  # where each path has its own clock, an observation is dear
_FOR_LAGS = 2  # times longer, for a spectrum or a diffusion constant
_PER_CORRELATION_TIME, _RADIANS = 8, 0.5  # observations for a correlation, and of its frequencies
_MOST_GROWTH = 300  # of the logarithm of a linear system, whose square must not overflow
_MOST_SUBDIVISIONS = 64  # of the least lag, in a spacing that all lags are multiples of


class Schedule(NamedTuple):
    """The windows follow from it."""

    forcing: Forcing
    burn_in: float
    length: float  # of the main window
    spacing: float  # at most
    unit: float  # that a spacing should divide, or else be a multiple of; or 0
    longest: float  # of a whole path
    parts: int  # of a cycle, within each of which its observations must lie evenly

    def longer(self) -> "Schedule | None":
        """With twice the burn-in and the length, if that can be."""
        longer = self._replace(burn_in=2 * self.burn_in, length=2 * self.length)
        return longer if longer._fits() else None

    def denser(self) -> "Schedule | None":
        """With twice the observations, if that can be."""
        denser = self._replace(spacing=self._spacing() / 2)
        return denser if denser._fits() else None

    def for_fewer_paths(self, paths: float) -> "Schedule":
        """In place of so many. Longer ones waste less on their burn-in, and leave less of it."""
        room = self.longest / (self.burn_in + self.length)
        factor = min(paths / _ENOUGH_PATHS, _USUAL_OBSERVATIONS * self.spacing / self.length, room)
        factor = min(max(factor, 1), _MOST_STRETCHED)
        return self._replace(burn_in=min(factor, 2) * self.burn_in, length=factor * self.length)

    def averaging(self) -> Averaging:
        """The lead is the later half of the burn-in."""
        steady, half = self.forcing.steady_from, self.burn_in / 2
        if self.forcing.cycle:
            lead = self._of_cycles(steady + half, half)
            return Averaging(lead, self._of_cycles(lead.end + lead.spacing / 4, self.length))
        spacing = self._spacing()
        count = max(math.ceil(half / spacing), _FEWEST_OBSERVATIONS)
        lead = Window(steady + count * spacing, spacing, count, USUAL_TAPER)
        taper = min(USUAL_TAPER, _LEADS_IN_A_TAPER * half / self.length)
        main = Window(lead.end + spacing, spacing, round(count * self.length / half), taper)
        return Averaging(lead, main)

    def resolves_the_cycle(self) -> bool:
        """Whether the observations that its forcing needs are not too many."""
        return not self.forcing.cycle or self.length <= MOST_OBSERVATIONS * self.spacing

    def sparse(self) -> "Schedule":
        """With the usual number of observations, over the fewest cycles."""
        burn_in = min(self.burn_in, _USUAL_OBSERVATIONS * self.forcing.cycle / _LENGTH)
        spacing = _LENGTH * burn_in / _USUAL_OBSERVATIONS
        return self._replace(burn_in=burn_in, length=_LENGTH * burn_in, spacing=spacing, parts=1)

    def is_met_by(self, earlier: Averaging) -> bool:
        """Whether other windows begin late enough, and average over the forcing as these do."""
        main, steady, cycle = earlier.main, self.forcing.steady_from, self.forcing.cycle
        if main.start - steady < self.burn_in / _LEEWAY or bool(main.taper) == bool(cycle):
            return False
        if not cycle:
            return True
        cycles, wanted = main.length / cycle, self.averaging().main.intervals
        whole = abs(cycles - round(cycles)) < 1e-9 * cycles
        evenly = whole and math.gcd(round(cycles), main.intervals) == 1
        return evenly and main.intervals >= min(wanted / _LEEWAY, _OF_A_CYCLE)

    def _fits(self) -> bool:
        """Whether a path can be so long, and observed so often."""
        observations = self.averaging().main.intervals
        return observations <= MOST_OBSERVATIONS and self.burn_in + self.length <= self.longest

    def _spacing(self) -> float:
        """With no unit it has few binary digits, so that every interval has the same rounding."""
        if self.unit and self.spacing >= self.unit:
            return self.unit * math.floor(self.spacing / self.unit)
        if self.unit:
            return self.unit / math.ceil(self.unit / self.spacing)
        fraction, exponent = math.frexp(self.spacing)
        return math.ldexp(math.floor(16 * fraction), exponent - 4)

    def _of_cycles(self, earliest: float, length: float) -> Window:
        """Whole cycles. The observations then fall on the middles of equal parts of one."""
        cycle, origin = self.forcing.cycle, self.forcing.origin
        cycles = math.ceil(length / cycle)
        while math.gcd(cycles, self.parts) > 1:
            cycles += 1
        count = max(cycles * cycle / self.spacing, _FEWEST_OBSERVATIONS)
        count = self.parts * math.ceil(count / self.parts)
        while math.gcd(count, cycles) > 1:
            count += self.parts
        first = origin + cycle * (math.ceil((earliest - origin) / cycle) + 0.5 / count)
        return Window(first, cycles * cycle / count, count, 0.0)


def first_schedule(
    problem: Problem, options: Options, settling: Settling, mixing: Mixing
) -> Schedule:
    """From the pilot."""
    forcing, growth = settling.forcing, _growth_rate(settling.scaled, mixing.seen)
    model, burn_in, unit = problem.model, mixing.burn_in, options.get("dt", 0.0)
    spacing, most = max(_usual_spacing(problem, mixing), unit), _USUAL_OBSERVATIONS
    parts, nodes = _rule_for_a_cycle(problem, settling, mixing)
    if forcing.periods:
        burn_in = max(burn_in, 4 * max(forcing.periods))
        burn_in = max(burn_in, nodes * min(spacing, min(forcing.periods)) / _LENGTH)
        most = max(most, nodes)
    if forcing.periods and not forcing.cycle:
        burn_in = max(burn_in, _BEATS * forcing.slowest_beat)
        unit = unit or _NO_RESONANCE * min(forcing.periods)
    names = model.plan.needs_of(problem.chosen).correlations if problem.statistical else []
    if correlations := [model.plan.correlations[name] for name in names]:
        most, spacing = (
            max(most, MOST_OBSERVATIONS // 2),
            max(min(spacing, _resolving(correlations, mixing)), unit),
        )
        lags = [
            lag
            for own in correlations
            if own.function == "autocovariance"
            for lag in own.coordinates
        ]
        summed = any(own.function != "autocovariance" for own in correlations)
        burn_in = max(
            burn_in * (_FOR_LAGS if summed else 1), 1.25 * max(lags, default=0) + 8 * spacing
        )
        if not unit and (unit := _common_unit(lags)):
            spacing = min(spacing, unit)
    longest = _MOST_GROWTH / growth if growth else math.inf
    burn_in = min(burn_in, longest / (_LENGTH + 1))
    spacing = max(spacing, _LENGTH * burn_in / most)
    if forcing.cycle:
        spacing = min(spacing, _LENGTH * burn_in / nodes)
    return Schedule(forcing, burn_in, _LENGTH * burn_in, spacing, unit, longest, parts)


def _rule_for_a_cycle(problem: Problem, settling: Settling, mixing: Mixing) -> tuple[int, int]:
    """Its `parts`, and the fewest observations in a main window.

    The lead must see each piece between two jumps, unless the states are too slow to follow it.
    The main window must see what follows an event.
    """
    forcing, graph = settling.forcing, problem.model.graph
    if not (forcing.jumps and forcing.cycle):
        return 1, _OF_A_ROUGH_CYCLE if forcing.jumps else _OF_A_CYCLE
    (parts, least), fastest = forcing.parts_of_a_cycle(), forcing.cycle * mixing.rate
    reads_time = graph.variables([graph.columns[k] for k in settling.columns], ("time",))
    pieces = 1 / least if reads_time or graph.jumps else min(1 / least, fastest)
    nodes = max(_OF_A_ROUGH_CYCLE, 2 * _LENGTH * max(parts, pieces), fastest * forcing.has_events)
    return parts, math.ceil(nodes)


def needed_time(problem: Problem, goal: Goal, mixing: Mixing) -> float:
    """Of all paths together, roughly, as far as the plain means and the growth rates show it."""
    model, seen, most = problem.model, mixing.seen, 0.0
    for row in problem.chosen:
        values = seen.columns.get(model.columns_of[row][0])
        if values is None or (model.statistical[row] and not is_a_rate(problem, row)):
            continue
        length = seen.length
        averages = (
            (values[-1] - values[0]) / length if model.statistical[row] else values.mean(axis=0)
        )
        tolerance = goal.atol[row] + goal.rtol[row] * (abs(averages.mean()) + averages.std() / 4)
        most = max(most, float(np.fmax(length * averages.var() * (_ERRORS / tolerance) ** 2, 0)))
    return most


def is_a_rate(problem: Problem, row: int) -> bool:
    """Whether an observable rests on one growth rate alone."""
    if not problem.model.statistical[row]:
        return False
    needs, sources = problem.model.plan.needs_of((row,)), problem.model.plan.sources
    return len(needs.features) == 1 and sources[needs.sources[0]].is_rate


def _growth_rate(scaled: list[int], seen: Observations) -> float:
    """Of the logarithm of a linear system's size, on the path on which it is fastest."""
    if not scaled:
        return 0.0
    sizes = np.log(np.hypot.reduce(abs(seen.states[scaled][:, [0, -1]])))
    return float(np.nanmax(abs(np.diff(sizes, axis=0)), initial=0) / seen.length)


def _usual_spacing(problem: Problem, mixing: Mixing) -> float:
    """About as close as costs little beside the steps."""
    keywords, time = mixing.steps.keywords, mixing.correlation_time
    if jumps_exactly(problem.model, keywords):
        return min(_JUMPS_APART * mixing.step, time / 2)
    if keywords["scheme"] == "exact":
        return min(time / 2, keywords.get("dt", math.inf))
    if "dt" in keywords:
        return float(_OF_A_STEP * keywords["dt"] * keywords.get("substeps", 1))
    coarsest = mixing.step * keywords.get("substeps", 1)
    return float(max(min(_STEPS_APART * coarsest, time / 2), _OF_A_STEP * coarsest))


def _resolving(correlations: list[Correlation], mixing: Mixing) -> float:
    """A first guess, which the search corrects."""
    spectra = [own.coordinates for own in correlations if own.function == "spectrum"]
    highest = max([abs(frequency) for own in spectra for frequency in own], default=0.0)
    if all(own.function == "diffusion_constant" for own in correlations):
        return mixing.correlation_time / 2
    return min(mixing.correlation_time / _PER_CORRELATION_TIME, _RADIANS / (highest or 1e-300))


def _common_unit(lags: list[float]) -> float:
    """The longest time of which all are multiples, if that is not far below the least. Else 0."""
    positive = np.array([lag for lag in lags if lag > 0])
    for parts in range(1, _MOST_SUBDIVISIONS + 1 if len(positive) else 0):
        counts = positive / (unit := float(positive.min()) / parts)
        if (abs(counts - counts.round()) <= 1e-10 * counts).all():
            return unit
    return 0.0
