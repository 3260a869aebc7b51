"""The recipe of each kind of sample: given steps, a search's level, or two levels' difference."""

import math

from ...common.description import Array
from ...common.kernel_interface import Settings
from ...common.schemes import SCHEMES
from ..records.model import MODEL
from ..records.options import Options
from ..records.problem import Problem
from ..records.recipe import Level, Recipe, Run, Skeleton
from .grids import grid_for, landed_outputs
from .step_plan import in_logarithms, plan_steps, stream_keys, without_logarithms

_GIVEN_LEVEL = 3  # whose bumps go with steps that the caller gave
_LONGEST = 1.5  # a step of level 0 times a rate. From 2 on it would be unstable.


def one_level(problem: Problem, options: Options) -> Recipe:
    """For steps that the caller gave. Independent paths need no skeleton."""
    run, sobol = _run(problem, options, _GIVEN_LEVEL), options.get("sampling") == "sobol"
    # But variations that are cut at thresholds cannot share their steps, only their skeleton.
    if not sobol and not (MODEL.sensitive and MODEL.has_thresholds):
        return Recipe((run,))
    keys = stream_keys(options["seed"], "skeleton")
    return Recipe((run,), Skeleton(grid_for(run.settings, problem), sobol, False, keys))


def of_levels(problem: Problem, options: Options, *levels: Level) -> Recipe:
    """For a level alone, or for it less the next coarser one. Each has noise of its own."""
    stream, landed = " less ".join([str(level.number) for level in levels]), landed_outputs(problem)
    seed, grid = options.only("seed"), levels[0].grid
    if grid is None:
        return Recipe((_run(problem, levels[0].steps | seed, levels[0].number, f"plain {stream}"),))
    runs = tuple(
        _run(problem, level.steps | seed, level.number, stream, landed, on_nodes=True)._replace(
            stride=1 if level.grid == grid else 2
        )
        for level in levels
    )
    keys = stream_keys(options["seed"], f"skeleton {stream}")
    skeleton = Skeleton(
        grid, options["sampling"] == "sobol", len(landed) < len(problem.times), keys
    )
    # Lévy's areas differ between two levels. The mirror image has them negated, so they cancel.
    mirrored = len(levels) > 1 and not MODEL.commuting and SCHEMES[options["scheme"]].second_order
    return Recipe(runs, skeleton, mirrored)


def _run(
    problem: Problem,
    steps: Options,
    level: int,
    stream: str = "",
    landed: Array | None = None,
    on_nodes: bool = False,
) -> Run:
    rates: list[float] = []  # of every pass

    def plan(own: Problem) -> Settings:
        rates.extend(own.feedback_rates)
        return plan_steps(own, steps, stream, landed)

    run = Run(plan(problem))
    if guide := problem.guide:
        run = run._replace(guide=plan(guide), guide_starts=guide.starts)
    if problem.statistical:
        from .stencils import with_stencils

        run = with_stencils(run, problem, level, plan)
    return _without_rule(run) if on_nodes and _rule_is_idle(steps, level, rates) else run


def _rule_is_idle(steps: Options, level: int, rates: list[float]) -> bool:
    """Whether the model is tame, and the level's nodes are as close as the rule would step."""
    usual = not without_logarithms(steps) and (in_logarithms(steps) or not MODEL.log_states)
    coarsest = steps.get("max_step", math.inf) * 2**level
    return MODEL.tame and usual and all(rate * coarsest <= _LONGEST for rate in rates)


def _without_rule(run: Run) -> Run:
    """All passes then take the same steps, and need no guide."""
    own, *variations = [
        settings._replace(stepper=settings.stepper._replace(at_caps=True))
        for settings in (run.settings, *run.variations)
    ]
    return run._replace(settings=own, variations=tuple(variations), guide=None)
