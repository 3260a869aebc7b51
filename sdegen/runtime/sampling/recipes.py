"""The recipe of each kind of sample: given steps, a search's level, or two levels' difference."""

from ..records.model import MODEL
from ..records.options import Options
from ..records.problem import Problem
from ..records.recipe import Level, Recipe, Run, Skeleton
from .grids import grid_for, landed_outputs
from .step_plan import plan_steps, stream_keys


def one_level(problem: Problem, options: Options) -> Recipe:
    """For steps that the caller gave. Independent paths need no skeleton."""
    settings = plan_steps(problem, options)
    if options.get("sampling") != "sobol":
        return Recipe((Run(settings),))
    keys = stream_keys(options["seed"], "skeleton")
    return Recipe((Run(settings),), Skeleton(grid_for(settings, problem), True, False, keys))


def of_levels(problem: Problem, options: Options, *levels: Level) -> Recipe:
    """For a level alone, or for it less the next coarser one. Each has noise of its own."""
    stream, landed = " less ".join([str(level.number) for level in levels]), landed_outputs(problem)
    seed, grid = options.only("seed"), levels[0].grid
    if grid is None:
        return Recipe((Run(plan_steps(problem, levels[0].steps | seed, f"plain {stream}")),))
    runs = tuple(
        Run(plan_steps(problem, level.steps | seed, stream, landed), 1 if level.grid == grid else 2)
        for level in levels
    )
    keys = stream_keys(options["seed"], f"skeleton {stream}")
    skeleton = Skeleton(
        grid, options["sampling"] == "sobol", len(landed) < len(problem.times), keys
    )
    # Lévy's areas differ between two levels. The mirror image has them negated, so they cancel.
    mirrored = len(levels) > 1 and not MODEL.commuting and options["scheme"] == "taylor2"
    return Recipe(runs, skeleton, mirrored)
