"""The recipe of each kind of sample: given steps, a search's level, or two levels' difference."""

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
_STABLE = 1.5  # a step times a rate; the scheme's limit is 2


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
        _run(
            problem,
            level.steps | seed,
            level.number,
            stream,
            landed,
            _needs_no_rule(problem, level),
        )._replace(stride=1 if level.grid == grid else 2)
        for level in levels
    )
    keys = stream_keys(options["seed"], f"skeleton {stream}")
    skeleton = Skeleton(
        grid, options["sampling"] == "sobol", len(landed) < len(problem.times), keys
    )
    # Lévy's areas differ between two levels. The mirror image has them negated, so they cancel.
    mirrored = len(levels) > 1 and not MODEL.commuting and SCHEMES[options["scheme"]].second_order
    return Recipe(runs, skeleton, mirrored)


def _needs_no_rule(problem: Problem, level: Level) -> bool:
    """Whether paths may go from node to node: the model is tame, and such steps are stable."""
    steps = level.steps
    if (
        not MODEL.tame
        or without_logarithms(steps)
        or (MODEL.log_states and not in_logarithms(steps))
    ):
        return False
    rates = (problem.guide or problem).feedback_rates
    return all(rate * steps["max_step"] <= _STABLE for rate in rates)


def _run(
    problem: Problem,
    steps: Options,
    level: int,
    stream: str = "",
    landed: Array | None = None,
    at_caps: bool = False,
) -> Run:
    def plan(own: Problem) -> Settings:
        settings = plan_steps(own, steps, stream, landed)
        if at_caps:
            return settings._replace(stepper=settings.stepper._replace(at_caps=True))
        return settings

    run = Run(plan(problem))
    if guide := problem.guide:
        run = run._replace(guide=plan(guide), guide_starts=guide.starts)
    if not problem.statistical:
        return run
    from .stencils import with_stencils

    return with_stencils(run, problem, level, plan)
