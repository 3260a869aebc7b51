"""The steps of each level of a search. They halve from one level to the next."""

from typing import Any

import numpy as np

from ....common.kernel_interface import LANDING_SLACK
from ....common.keywords import LEVEL_KEYWORDS
from ...execution.runner import Runner
from ...paths.grids import grid_of, halved, knot_stops, landed_outputs, steps_at_caps
from ...paths.step_plan import plan_steps, with_logarithms
from ...paths.survey import Survey, survey_recipe, survey_steps
from ...records.options import Options
from ...records.problem import Problem
from ...records.recipe import COARSEST_RTOL, Grid, Level, Recipe, Run
from .scales import has_unresolved_peak, longest_step, state_scales

_MULTIPLICATIVE_SHARE = 1e-8  # atol over rtol: such a state returns from far down, errors and all
_DENSITY = 1.5  # intervals for each step of the rule, so that most steps end on a node
_ROOT_SHARE = 32  # a root's atol over its rtol: its step is sound on the bound, where Δ* is least
_FEWEST_STEPS = 4  # with longer steps the bias can rise before it falls
_LEAST_ALIVE = 1 / 8  # of the paths, that a skeleton is made fine enough for
_COUNTED_PATHS, _MORE_STEPS = 1000, 1.02  # that show whether min_step holds steps back
_COUNTED_LEVEL = 2  # its steps are short enough for a few paths to show how many are needed


class Levels(dict[int, Level]):
    """Makes the levels from a survey of the horizon, and from one of where steps are short."""

    def __init__(self, problem: Problem, options: Options, survey: Survey, runner: Runner) -> None:
        model, options = problem.model, with_logarithms(problem.model, options)
        self._problem, self._given = problem, options.only(*LEVEL_KEYWORDS)
        self._seed, self._runner = options.only("seed"), runner
        sizes, self._displaced = state_scales(survey)
        given = options.get("step_scale", {})
        by_name = given if hasattr(given, "items") else dict.fromkeys(model.stepped_states, given)
        self._scales, self._has_unresolved_peak = sizes | by_name, has_unresolved_peak(survey)
        fewest = 1 if model.exact_in_one_step[options["logarithmic"]] else _FEWEST_STEPS
        longest = min(longest_step(survey), (problem.horizon or 1) / fewest)
        self._max_step = min(options.get("max_step", np.inf), longest)
        stops = model.stop_time is not None and not survey.failure
        self._grid = self._coarsest_grid(survey.usual_lifetime() if stops else 0.0)
        self.coarsest_steps = sum(self._grid.intervals)

    def __missing__(self, number: int) -> Level:
        grid = self._grid
        for _ in range(number):
            grid = halved(grid, self._problem, self._given.get("min_step", 0))
        self[number] = Level(number, self._steps(number), grid)
        return self[number]

    def hidden_bias(self, number: int) -> str:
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
        if self._has_unresolved_peak:
            return (
                "A drift or diffusion has a peak or an edge in the state that is too thin for the "
                "steps to resolve over this horizon. Widen it, or write an edge with Piecewise."
            )
        return ""

    def _min_step_binds(self, number: int) -> bool:
        """Steps held at the caller's floor are the same on all levels, so their bias is unseen."""
        if not self._given.get("min_step"):
            return False
        problem, held = self._problem, self[number].steps | self._seed
        free = held | {"min_step": 0, "max_step": self._max_step / 2**number}
        recipes = (Recipe((Run((plan_steps(problem, steps),)),)) for steps in (held, free))
        floored, unfloored = (
            survey_recipe(problem, recipe, (), _COUNTED_PATHS, self._runner) for recipe in recipes
        )
        failed = floored.failure or unfloored.failure
        return bool(failed or unfloored.steps[-1] > _MORE_STEPS * floored.steps[-1])

    def _coarsest_grid(self, lifetime: float) -> Grid:
        """It has about as many intervals between two knots as a path takes steps."""
        problem = self._problem
        settings = plan_steps(problem, self._steps(0), landed=landed_outputs(problem))
        knots = knot_stops(settings.stops, problem)
        times, wanted = settings.stops[knots], steps_at_caps(settings, knots)
        if 1e4 * problem.resolution < lifetime < problem.horizon / 2:
            # The nodes are wanted where paths still live.
            ends = np.union1d(times, problem.t0 + float(f"{lifetime:.2g}"))
            if np.diff(ends).min() >= min(lifetime / 8, np.diff(times).min()):
                times, wanted = ends, np.diff(np.interp(ends, times, np.cumsum([0, *wanted])))
        if problem.horizon and not settings.bursts:  # whose parts would count, and need no nodes
            counted = self._steps(_COUNTED_LEVEL) | self._seed
            survey = survey_steps(problem._replace(times=times[1:]), counted, self._runner)
            if not survey.failure:
                steps = np.diff(survey.steps, prepend=0)
                lived = np.minimum(times[:, None] - times[0], survey.lifetimes())
                alive = np.diff(lived.mean(axis=1)) / np.diff(times)
                steps /= 2**_COUNTED_LEVEL * np.clip(alive.round(9), _LEAST_ALIVE, 1)
                ruled = steps > 1.05 * wanted + 2.0**-_COUNTED_LEVEL  # and not the caps alone
                wanted = np.maximum(wanted, np.round(_DENSITY * steps) * ruled)
            longest = (np.diff(times) / np.maximum(np.ceil(wanted - LANDING_SLACK), 1)).max()
            self._max_step = min(self._max_step, float(f"{1.01 * longest:.3g}"))
        return grid_of(times, wanted, problem, settings.stepper.min_step)

    def _steps(self, number: int) -> Options:
        """Steps go with the root of a tolerance."""
        model = self._problem.model
        rtol = COARSEST_RTOL / 4**number
        shares = [
            _MULTIPLICATIVE_SHARE / 4**number if shrinks else 2 ** (-number / 2)
            for shrinks in model.multiplicative
        ]
        for i in model.root_states:
            shares[i] = _ROOT_SHARE
        chosen: dict[str, Any] = {
            "step_rtol": self._relative(rtol),
            "step_atol": {
                name: rtol * share
                for name, share in zip(model.stepped_states, shares, strict=False)
            },
            "step_scale": self._scales,
            "max_step": max(self._max_step / 2**number, self._given.get("min_step", 0)),
            "substeps": 2**number * self._given.get("substeps", 1),
        }
        # Δs goes with the tolerance itself, and needs no such care as Δ*.
        start = COARSEST_RTOL / 2**number
        defaults = {"start_atol": start, "start_rtol": self._relative(start)}
        return Options(defaults) | self._given | chosen

    def _relative(self, rtol: float) -> float | dict[str, float]:
        """None of it for a displaced state, so that where its origin lies does not matter."""
        if not (displaced := self._displaced):
            return rtol
        return {
            name: 0.0 if name in displaced else rtol for name in self._problem.model.stepped_states
        }
