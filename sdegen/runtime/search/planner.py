"""Decides the search's next move: the level to build on, the paths, and whether to refine."""

from typing import NamedTuple

import numpy as np

from ...common.description import Array
from ..compiled import SOBOL_SCRAMBLINGS
from ..records.call import Goal
from ..records.options import Options
from ..records.problem import Problem
from ..sampling.ensemble import serving_earlier_times
from ..sampling.grids import landed_outputs
from ..sampling.quantiles import quantile
from .allocation import allocate
from .assessment import Assessment
from .forecast import forecast
from .growth import Growth
from .terms import JUMPY, Design, Kind, Term, coarsest_level
from .weights import bias_weights, room_weights, terms_of

_FAR_OFF = 3  # a bias, in tolerances, that one more level will not mend
_FAIR_ERROR, _FAIR_PATHS = 1.5, 500  # a standard error in tolerances, and paths that contribute
_FELT_BIAS = 0.3  # of the tolerance
_CHANGE = 1.15  # on the cost of another design, since the least of many guesses is too low
_BLIND_SHARE = 1 / 16  # of max_paths, up to which a difference looks for its first event
_MOST_OBSERVABLES = 8  # planned for in one round


class Plan(NamedTuple):
    """A design, and the paths by time that it is forecast to need."""

    design: Design
    paths: dict[Term, Array]


class Planner:
    """Picks the design with the least work left."""

    def __init__(self, problem: Problem, options: Options, goal: Goal, growth: Growth) -> None:
        self._goal, self._growth = goal, growth
        self._sobol = options["sampling"] == "sobol"
        self._needs_skeleton = len(landed_outputs(problem)) < len(problem.times)  # for side steps

    def next_plan(self, found: Assessment) -> Plan:
        """On the present levels, or on one more."""
        design = found.design
        finer = design._replace(finest=design.finest + 1)
        far_off = found.largest_share(found.evidence.expected) > _FAR_OFF
        if far_off and not design.plain and self._growth.allows(finer):
            return Plan(finer, {finer.terms[-1]: np.zeros(len(found.error))})
        if blind := self._blind_differences(found):
            return Plan(design, blind)
        return self._cheapest(self._designs(found), found.hardest(_MOST_OBSERVABLES))

    def _blind_differences(self, found: Assessment) -> dict[Term, Array]:
        """More paths for those that have yet to meet a rare payoff, and so cannot be forecast.

        Until one does, it must allow for a whole event. After that it allows for a small share.
        """
        grown = {}
        for term, reading in found.readings.items():
            if term.kind == Kind.DIFFERENCE and not reading.level_deviation.all():
                blind = (reading.level_deviation == 0) & ~JUMPY & found.unmet
                blind &= reading.estimate.uncertainty > _FAR_OFF * found.tolerance
                paths = reading.statistics.paths[:, 0]
                blind_times = blind.any(axis=1) & (paths <= _BLIND_SHARE * self._goal.max_paths)
                if blind_times.any():
                    grown[term] = serving_earlier_times(np.where(blind_times, 4, 1) * paths)
        return grown

    def _designs(self, found: Assessment) -> list[Design]:
        current, coarsest = found.design, coarsest_level(found.readings)
        # What Sobol points gain shows only in a fair sample.
        base = found.readings[current.terms[0]].statistics
        fair = (base.stderr <= _FAIR_ERROR * found.tolerance) | (
            base.effective_paths >= _FAIR_PATHS
        )
        tried = current.plain or not self._sobol or bool(fair[found.counted].all())
        finest = current.finest + 1
        if (found.readings[current.terms[0]].bumped & found.unmet).any():
            # A smaller bump is never cheaper, though a sample that lacks its rare jumps says so.
            needed = found.must_refine or found.largest_share(found.evidence.expected) > _FELT_BIAS
            finest, tried = current.finest + needed, current.plain
        return [
            Design(base, last, plain)
            for last in range(current.finest + found.must_refine, finest + 1)
            for base in range(max(coarsest, min(current.base - 1, last - 2)), last + 1)
            for plain in sorted({False, base == last and tried and not self._needs_skeleton})
        ]

    def _cheapest(self, designs: list[Design], found: Assessment) -> Plan:
        current, readings, goal = found.design, found.readings, self._goal
        coarsest = coarsest_level(readings)
        terms = sorted(
            {term for own in designs for term in terms_of(own) if term.level >= coarsest}
        )
        first_sample = self._growth.first_sample(Term(current.finest + 1, Kind.DIFFERENCE))
        samples = forecast(terms, readings, current, found.tolerance, first_sample)
        rows = {term: row for row, term in enumerate(terms)}
        in_answer, witness = np.zeros((2, len(designs), len(terms)), dtype=bool)
        for number, design in enumerate(designs):
            in_answer[number, [rows[term] for term in design.terms]] = True
            witness[number, rows[Term(design.finest, Kind.DIFFERENCE)]] = True
        in_bias = bias_weights(designs, rows, in_answer, samples)
        quantiles = np.array([self._quantile(design) for design in designs])
        needed = allocate(
            samples, room_weights(designs, in_answer, in_bias, samples, found, quantiles)
        )

        used, least = in_answer | witness | in_bias.any(axis=(2, 3)), samples.paths[:, :, 0]
        held = least * [[term in readings] for term in terms]
        paths = serving_earlier_times(np.where(found.counted, needed, 0).max(axis=-1))
        paths = np.where(used[:, :, None], np.fmax(paths, least), held)
        costs = ((paths - held) * np.diff(samples.work[:, :, 0], prepend=0)).sum(axis=(1, 2))
        costs *= [_CHANGE ** ((own != current) + (own.finest > current.finest)) for own in designs]
        # A design that is past max_paths already comes last, after those that would pass it.
        spent = np.where(in_answer.sum(axis=1) > 1, in_answer @ least[:, 0], 0)
        wanted = (in_answer * paths[:, :, 0]).sum(axis=1)
        best = np.lexsort([costs, wanted > goal.max_paths, spent > goal.max_paths])[0]
        return Plan(designs[best], {terms[i]: paths[best, i] for i in np.flatnonzero(used[best])})

    def _quantile(self, design: Design) -> float:
        if self._sobol and not design.plain:
            return quantile(self._goal.confidence, SOBOL_SCRAMBLINGS)
        return quantile(self._goal.confidence)
