"""Chooses the steps and the paths so that bias and sampling error together meet the tolerance.

Each level is a run whose steps are half those of the one before. See docs/method.md.
"""

from typing import Any

import numpy as np

from sdegen.runtime.arguments import Options
from sdegen.runtime.bias import LEVELS_COMPARED, Bias, estimate_bias
from sdegen.runtime.compiled import MODEL
from sdegen.runtime.description import Array
from sdegen.runtime.ensemble import Ensemble, serving_earlier_times
from sdegen.runtime.failure import PathFailed
from sdegen.runtime.goal import Goal
from sdegen.runtime.problem import Problem
from sdegen.runtime.runner import Runner
from sdegen.runtime.scales import state_scales
from sdegen.runtime.statistics import sample_size
from sdegen.runtime.stepping import read_settings

_COARSEST_RTOL = 0.04
_TRIAL_PATHS = 1000
_MOST_GROWTH = 4.0  # of the paths between two looks at the bias
_LEAST_GROWTH = 1.2
_MOST_FAILURES = 8
_PATIENCE = 5  # levels, within which an evident bias must halve


def level_options(level: int, scales: dict[str, float], max_step: float) -> Options:
    """The step keywords of one level. Steps go with the root of a tolerance."""
    rtol = _COARSEST_RTOL / 4**level
    # Under multiplicative noise a state returns from far below its scale, errors and all.
    shares = [1e-8 / 4**level if flag else 1 / 2**level for flag in MODEL.multiplicative]
    return {
        "step_rtol": rtol,
        "step_atol": {name: rtol * share for name, share in zip(scales, shares, strict=True)},
        "step_scale": scales,
        "max_step": max_step,
        "substeps": 2**level,
    }


def next_max_step(max_step: float, horizon: float, steps: float) -> float:
    """Half of the last, and near enough to the mean step to refine where Δ* is blind."""
    return min(max_step / 2, float(f"{2 * horizon / steps:.3g}")) if steps > 0 else max_step / 2


class Ladder:
    """The search. `answer` and `bias` always hold the best result so far."""

    def __init__(self, problem: Problem, options: Options, goal: Goal, runner: Runner) -> None:
        self.answer: Ensemble | None = None
        self.bias: Array | float = np.nan
        self.obstacle = ""  # what to change, if something other than max_paths stopped the search
        self._problem, self._options, self._goal, self._runner = problem, options, goal, runner
        second_order = read_settings(problem, options).second_order
        smooth = np.array(MODEL.smooth_observable) & (second_order and MODEL.smooth)
        self._fastest_ratio = np.where(smooth, 2**1.5, 2.0)
        self._levels: list[Ensemble] = []  # consecutive, and none has failed
        self._made = self._failures = 0
        self._scales: dict[str, float] = {}
        self._max_step = min(options.get("max_step", np.inf), (problem.horizon or 1) / 5)
        self._excesses: list[float] = []  # evident bias over tolerance, at each refinement

    def run(self) -> bool:
        """Search. Returns whether the tolerance is met."""
        self._scales = state_scales(self._problem, self._options, self._runner)
        self._scales |= self._given_scales()
        planned: Array | None = np.full(
            len(self._problem.times), min(_TRIAL_PATHS, self._goal.min_paths)
        )
        met = False
        while planned is not None and self._sample(planned):
            met, planned = self._plan()
        if (met or not self.obstacle) and self._min_step_binds():
            met, self.obstacle = False, "min_step hides the bias. Lower it, or leave it out."
        return met

    def _compared(self) -> list[Ensemble]:
        return self._levels[-LEVELS_COMPARED:]

    def _given_scales(self) -> dict[str, float]:
        given: Any = self._options.get("step_scale", {})
        return given if isinstance(given, dict) else dict.fromkeys(MODEL.states, given)

    def _add_level(self) -> None:
        if self._made:
            steps = self._levels[-1].steps[-1] if self._levels else 0
            self._max_step = next_max_step(self._max_step, self._problem.horizon, steps)
        max_step = max(self._max_step, self._options.get("min_step", 0))
        chosen = level_options(self._made, self._scales, max_step)
        chosen["substeps"] *= self._options.get("substeps", 1)
        # Δs needs no such care as Δ*, since each later step may grow.
        options = {"start_atol": chosen["step_rtol"]} | self._options | chosen
        self._levels.append(Ensemble(self._problem, options, self._runner))
        self._made += 1

    def _sample(self, planned: Array) -> bool:
        """Bring the finest levels to the planned size. False if that cannot be done."""
        while True:
            level = None
            try:
                for level in self._compared():
                    level.extend(planned)
            except PathFailed as failed:
                assert level is not None
                if failed.failure.out_of_steps and level is self._levels[-1] and self.answer:
                    self.obstacle = "Finer steps ran out of max_steps. Raise it."
                    return False
                self._discard_up_to(level, failed)
                # A rare divergence must not escape the next levels merely as they have fewer paths.
                planned = np.maximum(planned, failed.failure.path + 1)
            if len(self._levels) >= LEVELS_COMPARED and (self._levels[-1].paths >= planned).all():
                return True
            if len(self._levels) < LEVELS_COMPARED and (
                not self._levels or self._levels[-1].paths[0]
            ):
                self._add_level()

    def _discard_up_to(self, level: Ensemble, failed: PathFailed) -> None:
        self._failures += 3 if failed.failure.out_of_steps else 1  # the first kind is slow to meet
        if self._failures >= _MOST_FAILURES:
            raise failed.explained("Refining the steps did not cure it. ") from None
        del self._levels[: self._levels.index(level) + 1]
        if self.answer not in self._levels:
            self.answer, self.bias = None, np.nan

    def _plan(self) -> tuple[bool, Array | None]:
        """Whether the goal is met, and the next sample size unless the search is over."""
        goal, finest = self._goal, self._levels[-1]
        levels = [level.statistics(goal.confidence) for level in self._levels]
        statistics, bias = levels[-1], estimate_bias(levels, self._fastest_ratio)
        bias.size[self._problem.times == self._problem.t0] = 0
        self.answer, self.bias = finest, bias.size
        tolerance, paths = goal.tolerance(statistics), statistics.paths
        met = sample_size(statistics, tolerance - bias.size, goal.confidence) <= paths
        met &= paths >= goal.min_paths
        settled = met | goal.out_of_reach(statistics)
        if settled.all():
            return bool(met.all()), None

        # `noise` shrinks with the root of the number of paths; the evident bias, with the steps.
        share = np.sqrt(sample_size(statistics, tolerance, goal.confidence) / paths)
        noise = share + np.nan_to_num((bias.size - bias.evident) / tolerance)
        excess = np.where(settled, 0, np.nan_to_num(bias.evident / tolerance))
        staying = np.where(
            settled, 0, np.fmax(self._paths_for(noise, excess), paths * _LEAST_GROWTH)
        )
        refining = np.where(settled, 0, self._paths_for(noise, excess / bias.ratio))
        staying, refining = (serving_earlier_times(n.max(axis=1)) for n in (staying, refining))
        planned = finest.next_size(staying, goal, min(goal.growth, _MOST_GROWTH))
        stuck = (planned == finest.paths).all()
        if excess.any() and (excess.max() >= 1 or stuck or self._refining_pays(staying, refining)):
            return False, self._refine(bias, excess.max())
        self._expect(staying)
        return False, None if stuck else planned

    def _paths_for(self, noise: Array, excess: Array) -> Array:
        paths = self._levels[-1].paths[:, None] * (noise / np.maximum(1 - excess, 0)) ** 2
        return np.fmax(paths, self._goal.min_paths)

    def _refining_pays(self, staying: Array, refining: Array) -> bool:
        """Whether a finer level, with its smaller sample, takes fewer steps from here on."""

        def cost(level: Ensemble, paths: Array) -> float:
            return float(np.maximum(paths - level.paths, 0) @ np.diff(level.steps, prepend=0))

        coarse, middle, fine = self._compared()
        refining = np.maximum(refining, fine.paths)
        finer = cost(fine, refining + fine.paths) * fine.steps[-1] / middle.steps[-1]
        return bool(
            cost(middle, refining) + cost(fine, refining) + finer
            < cost(coarse, staying) + cost(middle, staying) + cost(fine, staying)
        )

    def _refine(self, bias: Bias, excess: float) -> Array | None:
        self._excesses.append(excess)
        earlier = self._excesses[:-_PATIENCE]
        if earlier and excess >= max(1, max(earlier) / 2):
            self.obstacle = (
                "The bias does not fall as the steps shrink. Raise atol or rtol, and check that "
                "the expectation exists."
            )
            return None
        paths = self._levels[-1].paths
        self._add_level()
        self._expect(paths)
        return paths

    def _expect(self, paths: Array) -> None:
        paths = np.minimum(paths, self._goal.max_paths)
        left = [max(0, (paths - level.paths).max()) for level in self._compared()]
        self._runner.progress.expect(sum(left))

    def _min_step_binds(self) -> bool:
        """Steps held at the caller's floor are the same on all levels, so their bias is unseen."""
        if self.answer is None or not self._options.get("min_step"):
            return False
        paths, steps = np.full(len(self._problem.times), _TRIAL_PATHS), []
        chosen = self.answer.options
        for options in chosen, chosen | {"min_step": 0, "max_step": self._max_step}:
            trial = Ensemble(self._problem, options, self._runner)
            try:
                trial.extend(paths)
            except PathFailed:
                return True
            steps.append(trial.steps[-1])
        return bool(steps[1] > 1.02 * steps[0])
