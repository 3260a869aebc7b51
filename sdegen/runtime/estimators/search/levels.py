"""The steps of each level of a search. They halve from one level to the next."""

from typing import Any

import numpy as np

from ....common.keywords import LEVEL_KEYWORDS
from ...execution.runner import Runner
from ...paths.ensemble import Ensemble
from ...paths.few_paths import few_paths, lifetimes
from ...paths.grids import grid_of, halved, knot_stops, landed_outputs, steps_at_caps
from ...paths.recipes import one_level
from ...paths.step_plan import THINNEST_FEATURE, in_logarithms, plan_steps
from ...records.failure import PathFailed
from ...records.options import Options
from ...records.problem import Problem
from ...records.recipe import Grid, Level
from .pilot import run_pilot
from .terms import Kind, Term, ensembles_of

_COARSEST_RTOL = 0.9
_DENSITY = 1.5  # intervals for each step of the rule, so that most steps end on a node
_ROOT_SHARE = 32
_FEWEST_STEPS = 4
_LEAST_ALIVE = 1 / 8  # of the paths, that a skeleton is made fine enough for
_TRIAL_PATHS = 1000
_COUNTED_LEVEL = 2  # its steps are short enough for a few paths to show how many are needed


class Levels(dict[int, Level]):
    """Makes the levels, from what two pilots show: the states' sizes, and where steps are short."""

    def __init__(self, problem: Problem, options: Options, runner: Runner) -> None:
        model = problem.model
        options = Options({"logarithmic": True}) | options
        options |= {"logarithmic": in_logarithms(model, options)}
        self._problem, self._given = problem, options.only(*LEVEL_KEYWORDS)
        self._pilot = run_pilot(problem, options, runner)
        given = options.get("step_scale", {})
        by_name = given if hasattr(given, "items") else dict.fromkeys(model.stepped_states, given)
        self._scales = self._pilot.sizes | by_name
        # With longer steps the bias can rise before it falls.
        fewest = 1 if model.exact_in_one_step[options["logarithmic"]] else _FEWEST_STEPS
        longest = min(self._pilot.longest_step, (problem.horizon or 1) / fewest)
        self._max_step = min(options.get("max_step", np.inf), longest)
        self._options, self._runner = options, runner
        self._grid = self._coarsest_grid()
        self.coarsest_steps = sum(self._grid.intervals)

    def __missing__(self, number: int) -> Level:
        grid = self._grid
        for _ in range(number):
            grid = halved(grid, self._problem, self._given.get("min_step", 0))
        self[number] = Level(number, self._steps(number), grid)
        return self[number]

    def unseen_bias(self, number: int) -> str:
        """What to change, if the levels up to this one share a bias that they cannot show."""
        if self._min_step_binds(number):
            return "min_step keeps the bias from falling. Lower it, or leave it out."
        return self.unresolvable(number)

    def unresolvable(self, number: int) -> str:
        """The part of that which is known without running this level."""
        problem = self._problem
        if problem.nudge * self.coarsest_steps * 2**number > problem.horizon > 0:
            return (
                f"t is resolved only to {problem.resolution:g} this far from 0, which keeps the "
                "steps from shrinking. Count time from nearer the start."
            )
        if self._pilot.thinnest_bump < THINNEST_FEATURE * problem.horizon:
            return (
                "A drift or diffusion has a bump or an edge in the state that is too thin for the "
                "steps to resolve over this horizon. Widen it, or write an edge with Piecewise."
            )
        return ""

    def _min_step_binds(self, number: int) -> bool:
        """Steps held at the caller's floor are the same on all levels, so their bias is unseen."""
        if not self._given.get("min_step"):
            return False
        problem, held = self._problem, self[number].steps | self._options.only("seed")
        free = held | {"min_step": 0, "max_step": self._max_step / 2**number}
        trials = [Ensemble(problem, one_level(problem, own)) for own in (held, free)]
        try:
            for own in trials:
                paths = np.full(len(problem.times), _TRIAL_PATHS)
                term = Term(0, Kind.PLAIN)
                ensembles_of({term: own}, [term], problem, 0.99).grow(
                    {own: paths}, self._runner, {}
                )
        except PathFailed:
            return True
        return bool(trials[1].steps[-1] > 1.02 * trials[0].steps[-1])

    def _coarsest_grid(self) -> Grid:
        """It has about as many intervals between two knots as a path takes steps."""
        problem = self._problem
        settings = plan_steps(problem, self._steps(0), landed=landed_outputs(problem))
        knots = knot_stops(settings.stops, problem)
        times, wanted = settings.stops[knots], steps_at_caps(settings, knots)
        if 1e4 * problem.resolution < (lifetime := self._pilot.lifetime) < problem.horizon / 2:
            # The nodes are wanted where paths still live.
            ends = np.union1d(times, problem.t0 + float(f"{lifetime:.2g}"))
            if np.diff(ends).min() >= min(lifetime / 8, np.diff(times).min()):
                times, wanted = ends, np.diff(np.interp(ends, times, np.cumsum([0, *wanted])))
        if problem.horizon and not settings.bursts:  # whose parts would count, and need no nodes
            counted = self._steps(_COUNTED_LEVEL) | self._options.only("seed")
            settings = plan_steps(problem._replace(times=times[1:]), counted, "pilot")
            outcome = self._runner.pilot(few_paths(problem, settings))
            if not outcome.failure:
                steps = np.diff(outcome.steps[:, 0], prepend=0) / outcome.data.shape[2]
                lived = np.minimum(times[:, None] - times[0], lifetimes(outcome.data, problem))
                alive = np.diff(lived.mean(axis=1)) / np.diff(times)
                steps /= 2**_COUNTED_LEVEL * np.clip(alive.round(9), _LEAST_ALIVE, 1)
                ruled = steps > 1.05 * wanted + 2.0**-_COUNTED_LEVEL  # and not the caps alone
                wanted = np.maximum(wanted, np.round(_DENSITY * steps) * ruled)
            longest = (np.diff(times) / np.maximum(np.ceil(wanted - 1e-6), 1)).max()
            self._max_step = min(self._max_step, float(f"{1.01 * longest:.3g}"))
        return grid_of(times, wanted, problem, settings.stepper.min_step)

    def _steps(self, number: int) -> Options:
        """Steps go with the root of a tolerance."""
        model = self._problem.model
        rtol = _COARSEST_RTOL / 4**number
        # Under multiplicative noise a state returns from far below its scale, errors and all.
        shares = [1e-8 / 4**number if own else 2 ** (-number / 2) for own in model.multiplicative]
        for i in model.root_states:  # their step is sound on the bound, where Δ* is shortest
            shares[i] = _ROOT_SHARE
        chosen: dict[str, Any] = {
            "step_rtol": self._relative(rtol),
            "step_atol": {
                name: rtol * own for name, own in zip(model.stepped_states, shares, strict=False)
            },
            "step_scale": self._scales,
            "max_step": max(self._max_step / 2**number, self._given.get("min_step", 0)),
            "substeps": 2**number * self._given.get("substeps", 1),
        }
        # Δs goes with the tolerance itself, and needs no such care as Δ*.
        start = _COARSEST_RTOL / 2**number
        defaults = {"start_atol": start, "start_rtol": self._relative(start)}
        return Options(defaults) | self._given | chosen

    def _relative(self, rtol: float) -> float | dict[str, float]:
        """None of it for a displaced state, so that where its origin lies does not matter."""
        if not (displaced := self._pilot.displaced):
            return rtol
        return {
            name: 0.0 if name in displaced else rtol for name in self._problem.model.stepped_states
        }
