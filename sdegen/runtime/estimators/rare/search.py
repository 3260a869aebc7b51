"""Runs populations until error and bias meet the tolerance, and a witness agrees."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from ...execution.runner import Runner
from ...records.call import Goal
from ..search.bias import MARGIN, NOISE_ALLOWANCE, plausible_ratios
from .horizons import Exits, Window
from .pilot import Design, Pilot
from .population import Trace
from .replicates import Reading, Replicates
from .window import WindowPilot

_TRIALS = 3  # populations that set the anchors
_FIRST, _FEWEST, _FIRST_BESIDE = 12, 24, 4  # populations: in the answer, and in each other sample
_BESIDE = 0.2  # of the populations in the answer, that each coarser level has
_MOST_GROWTH, _AIM = 4, 0.95  # in one round; and the share of the tolerance that it aims at
_FIRST_LEVEL, _BACKS = 3, (3, 2)  # steps are far cheaper than selections, so they begin short
_MOST_BIAS, _MOST_LEVELS = 0.4, 8  # of the tolerance; and beyond the first
# The share of the tolerance that a witness's standard error may be, and its most paths for that.
_WITNESS_ERROR, _MOST_WITNESSES = 0.8, 2
_SUSPECT, _EVIDENT = 2.0, 3.3  # standard errors
_WILD_SHARE, _WILD_VARIANCE = 0.7, 2.0  # of one population in the variance; and relative, of each
# Populations still needed, and the variance of a path for each e-fold of depth, that call for a
# larger pilot.
_WORTH_A_PILOT, _USUAL_VARIANCE = 160, 16
_MOST_DESIGNS, _GROWTH_OF_SIZE = 4, 2
_MOST_PATH_LEGS = 1e10  # by default, or about 20 minutes
_FAR_PAST = 2  # times max_paths
_ROUNDING = 1e-9


class Verdict(NamedTuple):
    """Of the populations so far. Its arrays are by estimand and row."""

    value: Array
    stderr: Array
    bias: Array
    error: Array
    tolerance: Array
    witness: Reading
    obstacle: str = ""  # why it has not converged, and what to change


class TooDear(Exception):
    """Plain sampling would be done sooner."""


class _Refit(Exception):
    """The design will not do. `sample` has the population that shows why, if one does."""

    def __init__(
        self, obstacle: str = "", sample: Replicates | None = None, longer: bool = False
    ) -> None:
        self.obstacle, self.sample, self.longer = obstacle, sample, longer


class RareSearch:
    """For the observables of one pilot."""

    def __init__(self, pilot: Pilot, goal: Goal, runner: Runner, most_steps: float) -> None:
        """It gives way to plain sampling if it would take more than `most_steps`."""
        self._pilot, self.goal, self._runner, self._most_steps = pilot, goal, runner, most_steps
        self._designs, self._growth = 0, 1
        self.samples: dict[tuple[str, int], Replicates] = {}  # by role and level
        self.level = 0
        self.atol = np.empty(0)

    @property
    def main(self) -> Replicates:
        """The populations that make the answer."""
        return self.samples["main", self.level]

    @property
    def has_answer(self) -> bool:
        """Whether enough of those have run to show an error."""
        return ("main", self.level) in self.samples and self.main.count > 2

    def run(self, design: Design) -> Verdict:
        """Raises TooDear."""
        while True:
            self._begin(design)
            try:
                return self._rounds()
            except _Refit as refit:
                if self._designs >= _MOST_DESIGNS:
                    return self.verdict()._replace(obstacle=refit.obstacle)
                design = self._refitted(refit)

    def verdict(self) -> Verdict:
        """So far."""
        main = self.main
        (value, stderr), width = main.read(), main.half_width(self.goal.confidence)
        tolerance = self.atol + self._rtol * abs(value)
        bias = self._bias_of_steps(tolerance)[0]
        if isinstance(main.program.horizon, Window):
            drift = main.read(0, 1)
            bias = bias + np.fmax(abs(drift.value) - _SUSPECT * drift.stderr, 0)
        witness = self._read("witness", self.level)
        return Verdict(value, stderr, bias, width + np.fmax(bias, 0), tolerance, witness)

    def _begin(self, design: Design) -> None:
        """A few populations give the anchors that all later ones share."""
        self._designs += 1
        legs, goal, self._size = design.legs, self.goal, design.size * self._growth
        level = (
            max(self.level, self._pilot.level + 2, _FIRST_LEVEL) if legs.levels is not None else 0
        )
        horizon, random = design.main.horizon, np.random.default_rng(self._designs)
        self._rows = [row for own in horizon.estimands for row in own.rows]
        self._rtol, atol = goal.rtol[self._rows], goal.atol[self._rows]
        statistical = np.array(legs.problem.model.statistical)[self._rows]
        if isinstance(horizon, Exits) or statistical.any() or goal.defaults[self._rows].any():
            trial, count = dataclasses.replace(design.main, traced=1), _TRIALS * self._designs
            traces = legs.traces(trial, level, f"trial {self._designs}", self._size, range(count))
            horizon = horizon.anchored([own.harvest for own in traces], random)
            sizes = horizon.root_mean_squares([own.harvest for own in traces], random)
            atol = np.where(goal.defaults[self._rows], np.fmin(atol, sizes / 100), atol)
        self._design = design._replace(
            main=dataclasses.replace(design.main, horizon=horizon),
            witness=dataclasses.replace(design.witness, horizon=horizon),
        )
        self._most_paths = goal.max_paths
        if "max_paths" not in legs.options:
            self._most_paths = max(int(_MOST_PATH_LEGS / len(legs.times)), goal.min_paths)
        self.samples, self.level, self.atol = {}, level, atol

    def _refitted(self, refit: _Refit) -> Design:
        pilot, sample = self._pilot, refit.sample
        if refit.longer and isinstance(pilot, WindowPilot):
            return pilot.lengthened()
        evidence: list[Trace] = []
        if sample:
            program = pilot.traced(sample.program, len(sample.legs.times) - 1)
            run = sample.level, sample.stream, sample.size, [sample.outlier]
            evidence = sample.legs.traces(program, *run)
            self._growth *= _GROWTH_OF_SIZE
        return pilot.improved(evidence)

    def _sample(self, role: str, level: int) -> Replicates:
        if (role, level) not in self.samples:
            program = self._design.witness if role == "witness" else self._design.main
            stream = f"{role} {level} of design {self._designs}"
            self.samples[role, level] = Replicates(
                self._design.legs, program, level, stream, self._size
            )
        return self.samples[role, level]

    def _read(self, role: str, level: int) -> Reading:
        """Its few populations are taken to vary no less than those of the answer."""
        sample, main = self.samples.get((role, level)), self.main
        if not sample or sample.count < 2:
            return Reading(*np.full((2, len(self._rows)), np.nan))
        value, stderr = sample.read()
        return Reading(
            value, np.fmax(stderr, main.read().stderr * math.sqrt(main.count / sample.count))
        )

    def _coarser(self) -> list[int]:
        return [self.level - back for back in _BACKS] * (self._design.legs.levels is not None)

    def _grow(self, count: int, witnesses: int = 0) -> None:
        beside = max(math.ceil(_BESIDE * count), _FIRST_BESIDE)
        plans = {self._sample("main", self.level): count}
        plans |= {self._sample("main", level): beside for level in self._coarser()}
        plans[self._sample("witness", self.level)] = witnesses
        left = sum([max(wanted - own.count, 0) for own, wanted in plans.items()])
        self._runner.progress.expect(left * self._size, final=count > _FIRST)
        for sample, wanted in plans.items():
            sample.grow(wanted)

    def _rounds(self) -> Verdict:
        most = self._most_paths // self._size
        fewest = min(max(_FEWEST, math.ceil(self.goal.min_paths / self._size)), most)
        count, witnesses = min(_FIRST, most), _FIRST_BESIDE
        while True:
            self._grow(count, witnesses)
            verdict = self.verdict()
            self._check(verdict)
            if levels := self._levels_wanted(verdict):
                if self.level + levels > _FIRST_LEVEL + _MOST_LEVELS:
                    return verdict._replace(obstacle="The bias does not fall as the steps shrink.")
                self.level, count, witnesses = self.level + levels, min(_FIRST, most), _FIRST_BESIDE
                continue
            excess = np.nan_to_num(verdict.error / verdict.tolerance, nan=0, posinf=1e9).max()
            needed = max(count * (excess / _AIM) ** 2 * (excess > 1), fewest)
            if count >= fewest and excess <= 1:
                if not (witnesses := self._witnesses_wanted(verdict)):
                    return verdict._replace(obstacle=self._hidden_bias(verdict))
            elif self._is_wasteful(verdict, needed):
                raise _Refit
            elif self.main.steps / count * (needed - count) > self._most_steps:
                raise TooDear
            elif count >= most or (needed > _FAR_PAST * most and count >= _FEWEST):
                return verdict._replace(obstacle=self._too_many(needed))
            else:  # few populations overstate what is needed, by their own wide interval
                grown = max(needed * (0.7 if count < _FEWEST else 1), 1.15 * count, fewest)
                count = min(math.ceil(min(grown, _MOST_GROWTH * count + fewest)), most)

    def _check(self, verdict: Verdict) -> None:
        """Raises _Refit if more populations of this design would not do."""
        main, horizon = self.main, self.main.program.horizon
        is_empty = not horizon.feature_sums(main.mean).any() and not self._pilot.is_shared
        if is_empty or horizon.is_astray(main.mean) or not np.isfinite(verdict.value).all():
            raise _Refit(
                "The populations do not bear out their pilots. Give the model a score.", main
            )
        if isinstance(horizon, Window):
            drift, least = (
                main.read(0, 1),
                verdict.tolerance * (0.25 if main.count >= _FEWEST else 2),
            )
            if (abs(drift.value) > np.fmax(_EVIDENT * drift.stderr, least)).any():
                raise _Refit("The paths have not forgotten their start.", longer=True)
        unmet = verdict.error > verdict.tolerance
        plain = ~np.array(self._design.legs.problem.model.statistical)[self._rows]
        variance = main.count * (verdict.stderr / verdict.value) ** 2
        wild = (main.count >= _FEWEST) & (main.outlier_share() > _WILD_SHARE)
        if self._designs < _MOST_DESIGNS:
            wild |= plain & (variance > _WILD_VARIANCE) & (self.atol < abs(verdict.value))
        elif main.count < 16 * _FEWEST:
            return
        if (unmet & wild).any():
            raise _Refit("A few populations make up the answer. Give the model a score.", main)

    def _is_wasteful(self, verdict: Verdict, needed: float) -> bool:
        """Whether larger pilots are likely to pay."""
        main = self.main
        if self._designs > 1 or needed < _WORTH_A_PILOT or not main.program.guide:
            return False
        variance = main.paths * (verdict.stderr / verdict.value) ** 2
        return bool((variance > _USUAL_VARIANCE * main.program.guide.depth).any())

    def _witnesses_wanted(self, verdict: Verdict) -> int:
        """Or 0 if those so far vouch for the answer. Raises _Refit if they never will."""
        sample, (value, stderr) = self._sample("witness", self.level), verdict.witness
        gap = abs(value - verdict.value) - _ROUNDING * abs(value)
        deviations = np.where(
            gap > verdict.tolerance / 2, gap / np.hypot(stderr, verdict.stderr), 0
        )
        weakness = np.nan_to_num(stderr / (_WITNESS_ERROR * verdict.tolerance), posinf=1e9).max()
        is_weak = weakness * _WITNESS_ERROR > 1
        most = max(_MOST_WITNESSES * self.main.count, _FEWEST) * (2 if is_weak else 1)
        is_evident = (deviations > _EVIDENT).any() and sample.count >= 4 * _FIRST_BESIDE
        is_wild = (
            weakness > 2 and sample.count >= _FEWEST and sample.outlier_share().max() > _WILD_SHARE
        )
        is_far = (is_weak or not (gap <= 2 * verdict.tolerance).all()) and sample.count >= most
        if is_evident or is_wild or is_far:
            raise _Refit("The witness does not bear it out. Give the model a score.", sample)
        wanted = max(sample.count * weakness**2 * 1.1 * (weakness > 1), 2 * _FIRST_BESIDE)
        wanted = max(wanted, 2 * sample.count * (not (deviations <= _SUSPECT).all()))
        wanted = math.ceil(min(wanted, 3 * sample.count, most))
        return wanted if wanted > sample.count else 0

    def _bias_of_steps(self, tolerance: Array) -> tuple[Array, Array, Array]:
        """Its size, the part that more populations would not remove, and its fall a level."""
        legs, zeros = self._design.legs, np.zeros(len(self._rows))
        if legs.levels is None:
            return zeros + (0 if legs.is_exact else np.nan), zeros, zeros + 2
        model = legs.problem.model
        orders = legs.levels.highest_orders(self.level, self._by_observable(tolerance))
        limits = plausible_ratios(
            model, legs.options, np.ones((1, len(model.observables)), bool), orders
        )
        (far, far_noise), (near, near_noise) = map(self._gap, self._coarser())
        # The gaps show about the ratio itself. A fast one must stand clear of their noise.
        shown = (
            np.nan_to_num((far - _SUSPECT * far_noise) / (near + _SUSPECT * near_noise)) / MARGIN
        )
        ratio = np.clip(shown, limits.presumed[0, self._rows], limits.fastest[0, self._rows])
        far_share, near_share = (1 / (ratio**back - 1) for back in _BACKS)
        # The farther level is the estimate. The nearer one counts only beyond its noise.
        size = np.maximum(
            far_share * (MARGIN * far + NOISE_ALLOWANCE * far_noise),
            near_share * (MARGIN * near - NOISE_ALLOWANCE * near_noise),
        )
        evident = np.maximum(
            far_share * (MARGIN * far - _SUSPECT * far_noise),
            near_share * (MARGIN * near - _EVIDENT * near_noise),
        )
        return size, np.fmax(evident, 0), ratio

    def _gap(self, level: int) -> tuple[Array, Array]:
        """To a coarser level, with its noise. A bias sits in the exponent, so it takes logs."""
        (fine, fine_noise), (coarse, noise) = self.main.read(), self._read("main", level)
        alike = fine * coarse > 0
        gap = np.where(alike, fine * np.log(coarse / fine), coarse - fine)
        noise = np.where(alike & (abs(coarse) > abs(fine)), noise * fine / coarse, noise)
        return abs(gap), np.hypot(noise, fine_noise)

    def _levels_wanted(self, verdict: Verdict) -> int:
        _, evident, ratio = self._bias_of_steps(verdict.tolerance)
        excess = np.nan_to_num(evident / (_MOST_BIAS * verdict.tolerance), posinf=0)
        # The bias mostly falls faster than is presumed.
        return math.ceil(min((np.log(np.fmax(excess, 1)) / np.log(ratio) / 2).max(), 2))

    def _hidden_bias(self, verdict: Verdict) -> str:
        levels, tolerance = self._design.legs.levels, self._by_observable(verdict.tolerance)
        return "" if levels is None else levels.hidden_bias(self.level, tolerance)

    def _by_observable(self, tolerance: Array) -> Array:
        whole = np.full((1, len(self._design.legs.problem.model.observables)), np.inf)
        np.minimum.at(whole[0], self._rows, tolerance)
        return whole

    def _too_many(self, populations: float) -> str:
        return (
            f"That would take about {populations * self._size:.1g} paths. Loosen the tolerance, or "
            f"raise max_paths from {self._most_paths:,}."
        )
