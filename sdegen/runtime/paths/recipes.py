"""The recipe of each kind of sample: given steps, a search's level, or two levels' difference."""

from collections.abc import Sequence

from ...common.description import Array
from ...common.kernel_interface import Settings
from ...common.schemes import SCHEMES
from ..records.options import Options
from ..records.problem import Problem
from ..records.recipe import Level, Recipe, Reduction, Run, Skeleton
from .grids import grid_for, grid_of_dates, landed_outputs
from .lockstep import can_defer_noise, lockstep_on, without_idle_rule
from .step_plan import plan_steps, stream_keys
from .stops import with_observations

_GIVEN_LEVEL = 3  # whose increments go with steps that the caller gave


def of_given_steps(problem: Problem, options: Options) -> Recipe:
    """For steps that the caller gave. Independent paths need no skeleton."""
    model = problem.model
    run, sobol = _run(problem, options, _GIVEN_LEVEL), options.get("sampling") == "sobol"
    # But variations that are cut at thresholds cannot share their steps, only their skeleton.
    if not sobol and not (model.sensitive and model.has_thresholds):
        return Recipe((run,), averaging=problem.averaging)
    grid = (grid_of_dates if options["scheme"] == "exact" else grid_for)(run.settings, problem)
    keys = stream_keys(options["seed"], "skeleton")
    skeleton = _for_variates(problem, options, Skeleton(grid, sobol, False, keys))
    return Recipe((lockstep_on(model, grid, run),), skeleton, averaging=problem.averaging)


def of_levels(problem: Problem, options: Options, *levels: Level) -> Recipe:
    """For a level alone, or for it less the next coarser one. Each has noise of its own."""
    model = problem.model
    stream, landed = _stream(levels), landed_outputs(problem)
    seed, grid = options.only("seed"), levels[0].grid
    if grid is None:
        run = _run(problem, levels[0].steps | seed, levels[0].number, f"plain {stream}")
        return Recipe((run,), averaging=problem.averaging)
    runs = []
    for level, weight in zip(levels, (1.0, -1.0), strict=False):
        run = _run(problem, level.steps | seed, level.number, stream, landed)
        run = without_idle_rule(model, run, level.steps, level.number)
        run = run._replace(weight=weight, stride=1 if level.grid == grid else 2)
        runs.append(lockstep_on(model, grid, run))
    skeleton = skeleton_of(problem, options, *levels)
    # Deferred noise gives the law at each time, but not that of a path.
    if all(can_defer_noise(model, run) for run in runs) and not problem.averaging:
        runs = [run._replace(passes=(run.settings.stepping(defers_noise=True),)) for run in runs]
        skeleton = skeleton._replace(defers_noise=True, idle=())
    # Lévy's areas differ between two levels. The mirror image has them negated, so they cancel.
    if len(levels) > 1 and not model.commuting and SCHEMES[options["scheme"]].has_areas:
        runs = [
            run._replace(weight=run.weight / 2, mirrored=mirrored)
            for mirrored in (False, True)
            for run in runs
        ]
    elif len(levels) > 1 and levels[0].reduction.antithetic:
        runs = _with_mirror_image(problem, *runs)
    return Recipe(tuple(runs), skeleton, levels[0].reduction, problem.averaging)


def mirror_image_pays(problem: Problem, options: Options) -> bool:
    """Whether that is sure without a trial: most of a difference is then odd in the finer nodes."""
    model = problem.model
    continuous = not any(model.may_jump[row] for row in problem.chosen)
    return options["scheme"] == "taylor2" and model.feedforward and continuous


def _with_mirror_image(problem: Problem, fine: Run, coarse: Run) -> list[Run]:
    """A coarse run is its own image, unless its peaks or its side steps read the finer nodes."""
    halves = [run._replace(weight=run.weight / 2) for run in (fine, coarse)]
    images = [run._replace(mirrored=True) for run in halves]
    if not (problem.model.peak_variates or len(coarse.settings.side_outputs)):
        return [halves[0], images[0], coarse._replace(mirrored=True)]
    return [*halves, *images]


def of_residuals(problem: Problem, options: Options, fine: Level, coarse: Level) -> Recipe:
    """For a level, and a check of its difference. That is not worth the mirror image."""
    recipe = of_levels(problem, options, fine._replace(reduction=Reduction()), coarse)
    first, second = recipe.runs[:2]
    return recipe._replace(runs=(first._replace(weight=1.0), second._replace(weight=-1.0)))


def of_audit(problem: Problem, options: Options, level: Level) -> Recipe:
    """For the states alone, on independent paths. Any steps with this number share their noise."""
    stream = f"audit {level.number}"
    run = Run((plan_steps(problem, level.steps | options.only("seed"), stream),))
    if level.grid is None:
        return Recipe((run,))
    keys = stream_keys(options["seed"], f"skeleton {stream}")
    run = without_idle_rule(problem.model, run, level.steps, level.number)
    return Recipe((run,), _for_variates(problem, options, Skeleton(level.grid, False, False, keys)))


def skeleton_of(problem: Problem, options: Options, *levels: Level) -> Skeleton:
    """With every noise."""
    grid = levels[0].grid
    assert grid is not None
    side_steps = options["scheme"] != "exact" and len(landed_outputs(problem)) < len(problem.times)
    keys = stream_keys(options["seed"], f"skeleton {_stream(levels)}")
    idle = _idle_noises(problem, options)
    sobol, rotations = options["sampling"] == "sobol", levels[0].reduction.rotations
    skeleton = Skeleton(grid, sobol, side_steps, keys, idle, rotations=rotations)
    return _for_variates(problem, options, skeleton)


def _for_variates(problem: Problem, options: Options, skeleton: Skeleton) -> Skeleton:
    """An exact step may take a variate for each state, and a leap takes one for each process."""
    if options["scheme"] == "leap":
        return skeleton._replace(
            width=max(problem.model.processes, len(problem.model.noises)), idle=()
        )
    if options["scheme"] != "exact":
        return skeleton
    from .exact_steps import checked_exact_step

    if not (step := checked_exact_step(problem).linear):
        return skeleton
    noises = len(problem.model.noises)
    return skeleton._replace(
        width=max(step.variates, noises), idle=(*range(step.variates, noises),)
    )


def _idle_noises(problem: Problem, options: Options) -> tuple[int, ...]:
    """A sweep keeps its first run's, and so its points. A sensitivity moves a parameter off 0."""
    model = problem.model
    numbers = problem.parameters[: model.first_table]
    if "reuse" in options:
        numbers = tuple(map(options["reuse"]["options"]["params"].__getitem__, model.parameters))
    if len(model.noises) < 2 or model.sensitive or not (0 in numbers or model.idle_states):
        return ()
    from ..formulas.randomness import switched_off

    tables = [getattr(table, "guide", table) for table in problem.parameters[model.first_table :]]
    return switched_off(model, (*numbers, *tables))


def _stream(levels: Sequence[Level]) -> str:
    return " less ".join([str(level.number) for level in levels])


def _run(
    problem: Problem, steps: Options, level: int, stream: str = "", landed: Array | None = None
) -> Run:
    def plan(own: Problem) -> Settings:
        return with_observations(plan_steps(own, steps, stream, landed), problem.averaging)

    run = Run((plan(problem),))
    if problem.statistical:
        from .stencils import with_stencils

        run = with_stencils(run.settings, problem, level, plan)
    if guide := problem.guide:
        run = run._replace(passes=(plan(guide), *run.passes), guide_starts=guide.starts)
    return run
