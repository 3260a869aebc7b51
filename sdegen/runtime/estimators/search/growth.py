"""How many paths a search runs next: the first samples, and the limits on each later round."""

from collections.abc import Mapping

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import STEP_OPERATIONS
from ...paths.ensemble import Ensemble, serving_earlier_times
from ...paths.randomness import may_be_random, random_means
from ...records.answer import ENOUGH_CONTRIBUTORS, Estimate
from ...records.call import Goal
from ...records.problem import Problem
from .sample_size import USUAL_FIRST_SAMPLE, round_size
from .terms import Design, Kind, Term

_FIRST_OPERATIONS = 2**23  # in a first sample, which is then a millisecond or two
_MOST_GROWTH = 4  # in one round. Sobol points often gain more than a forecast assumes.
_LEAST_GROWTH = 1.15
# A far forecast is as often high as low, so a round of many steps stops short and looks again.
_WORTH_A_LOOK, _SHORT = 10**6, 0.75
_WORTH_CLEARING = 5e8  # steps. Under a heavy tail no number of paths would do.
_BEYOND_A_QUANTILE = 16  # paths
_HANDFUL, _NEAR_LIMIT, _CLEAR = 10, 0.1, 0.7


def _paths_for_quantiles(problem: Problem) -> int:
    """With fewer, a sample cannot bound a quantile on its outer side, and so forecasts nothing."""
    if not problem.statistical:
        return 0
    levels = problem.model.plan.quantile_levels(problem.chosen, problem.parameters).values()
    tail = min([min(own, 1 - own) for own in levels], default=1)
    return 1 << int(_BEYOND_A_QUANTILE / tail).bit_length()


class Growth:
    """Turns forecasts into the sizes to run."""

    def __init__(self, problem: Problem, goal: Goal, coarsest_steps: int) -> None:
        self._problem, self._goal = problem, goal
        self._path_operations = (problem.model.operations + STEP_OPERATIONS) * coarsest_steps
        self._least_base = goal.least_paths
        self._random = bool(may_be_random(problem).any())
        self._least_first = min(_paths_for_quantiles(problem), goal.max_paths // 4)

    def first_sample(self, term: Term) -> int:
        """Sized by its cost, so that a large model does not pay for more than it needs."""
        difference = term.kind == Kind.DIFFERENCE
        fewest, most = (128, 512) if difference else (256, 4096)
        affordable = _FIRST_OPERATIONS // (self._path_operations * 2 ** (term.level + difference))
        size = max(min(max(1 << affordable.bit_length(), fewest), most), self._least_first)
        return min(size if self._random else 32, self._goal.max_paths)

    def allows(self, design: Design) -> bool:
        """Whether max_paths leaves room for the first samples of its answer."""
        return sum(map(self.first_sample, design.terms)) <= self._goal.max_paths

    def must_pass(self, failed_path: int) -> None:
        """A rare divergence must not escape the next levels merely as they have fewer paths."""
        self._least_base = max(self._least_base, 2 * failed_path)

    def worth_running(
        self, planned: dict[Term, Array], samples: Mapping[Term, Ensemble], unmet: Array
    ) -> dict[Term, Array]:
        """The part of a plan to act on now."""
        if planned.keys() - samples.keys():
            # What a new term shows may change the plan, so the others wait for it.
            return {term: 0 * own for term, own in planned.items() if term not in samples}
        if all((own <= samples[term].paths).all() for term, own in planned.items()):
            # The forecast is met, though not the tolerance.
            more = serving_earlier_times(np.where(unmet.any(axis=1), _LEAST_GROWTH, 1))
            return {term: more * samples[term].paths for term in planned}
        return planned

    def last_look(
        self, estimate: Estimate, strain: Array, samples: Mapping[Term, Ensemble], design: Design
    ) -> dict[Term, Array]:
        """More paths, if the tolerance is met by a small sample that may lack rare events.

        `strain` is each error over its tolerance.
        """
        base = design.terms[0]
        doubtful = ~(estimate.statistics.effective_paths >= ENOUGH_CONTRIBUTORS)
        if not np.count_nonzero(doubtful):
            return {}
        doubtful &= random_means(self._problem, estimate.statistics)
        usual = min(self._goal.min_paths or USUAL_FIRST_SAMPLE, USUAL_FIRST_SAMPLE)
        # An error bar that rests on a handful of paths is too rough to be trusted near the limit.
        tight = (estimate.statistics.effective_paths < _HANDFUL) & (strain > _NEAR_LIMIT)
        paths = np.where(tight.any(axis=1), 3 * usual, usual)
        # A few lucky paths raise a mean, and its relative tolerance with it. So it must be cleared.
        lucky = (doubtful & (strain > _CLEAR) & (self._goal.atol == 0)).any(axis=1)
        lucky &= samples[base].paths * samples[base].work < _WORTH_CLEARING
        paths = np.maximum(paths, lucky * samples[base].paths // _CLEAR)
        paths = serving_earlier_times(paths * doubtful.any(axis=1))
        return {base: paths} if (paths > samples[base].paths).any() else {}

    def next_sizes(
        self, forecast: Mapping[Term, Array], samples: Mapping[Term, Ensemble], design: Design
    ) -> dict[Term, Array]:
        """The paths by time of each term that is to grow in this round."""
        goal, rows = self._goal, {term: row for row, term in enumerate(samples)}
        held = np.array([sample.paths for sample in samples.values()], dtype=float)
        sizes, growing = held.copy(), [rows[term] for term in forecast]
        sizes[growing] = self._grown(forecast, samples, held[growing])
        base, *links = answer = [rows[term] for term in design.terms]
        if goal.min_paths or self._least_base:
            least = np.maximum(sizes[base], goal.min_paths - sizes[links].sum(axis=0))
            sizes[base] = np.maximum(least, min(self._least_base, goal.max_paths))
        sizes[base] = serving_earlier_times(sizes[base])
        self._fit_answer(sizes, held, answer)
        planned = serving_earlier_times(sizes).astype(np.int64)
        grows = np.logical_or.reduce(planned > held, axis=1)
        return {term: planned[row] for term, row in rows.items() if grows[row]}

    def _grown(
        self, forecast: Mapping[Term, Array], samples: Mapping[Term, Ensemble], held: Array
    ) -> Array:
        """By term of the forecast and time: how far towards it one round may go."""
        goal, growth = self._goal, min(self._goal.growth, _MOST_GROWTH)
        growing = [samples[term] for term in forecast]
        wanted, work = np.array([*forecast.values()]), np.array([own.work for own in growing])
        block = np.array([[own.block] for own in growing], dtype=float)
        sobol = np.array([[own.recipe.sobol] for own in growing])
        first = np.array([[self.first_sample(term)] for term in forecast], dtype=float)
        dear = (work * (wanted - held)).max(axis=1, keepdims=True) > _WORTH_A_LOOK
        aim = np.where(dear & (wanted > 2 * held), _SHORT * wanted, wanted)
        grown = np.minimum(np.maximum(aim, min(_LEAST_GROWTH, growth) * held), growth * held)
        rounded = np.where(sobol, round_size(grown, block), np.ceil(grown / block) * block)
        grown = np.minimum(rounded, np.ceil(goal.growth * held))
        return np.minimum(np.maximum(np.where(wanted > held, grown, held), first), goal.max_paths)

    def _fit_answer(self, sizes: Array, held: Array, rows: list[int]) -> None:
        """Cut the growth of the answer's terms alike, so that together they keep to max_paths."""
        kept = {row: max(held.item(row, 0), 2) for row in rows}
        spare = self._goal.max_paths - sum(kept.values())
        wanted = sum([sizes[row, 0] - own for row, own in kept.items()])
        if wanted > spare:
            for row, own in kept.items():
                most = own + (sizes[row, 0] - own) * max(spare, 0) // wanted
                sizes[row] = np.minimum(sizes[row], most)
