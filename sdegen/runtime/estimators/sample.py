"""The solver's `sample` and `trajectory`: the paths themselves."""

import math
from collections.abc import Iterable
from typing import Unpack

import numpy as np

from ...common.description import Array
from ...common.keywords import PathKeywords, SampleKeywords
from ..paths.recipes import of_given_steps
from ..paths.values import fill_sample, trace_path
from ..records.model import Model
from ..records.options import Options
from ..request.arguments import real_number, whole_number
from ..request.checks import check_start
from ..request.memory import allocate_sample
from ..request.problem import chosen_observables, read_problem, read_times
from ..request.stepping import read_stepping
from ..results.by_name import by_name
from .calls import calling, listing
from .search.stiffness import with_scheme


@listing(SampleKeywords)
def sample(
    model: Model,
    /,
    times: float | Iterable[float] | None = None,
    *,
    paths: float,
    **keywords: Unpack[SampleKeywords],
) -> dict[str, Array]:
    """Each state and observable on every path, as arrays of shape (paths, len(times)).

    `initial` may hold one value for each path. Step tolerances default to 1e-4, and no bias is
    estimated. Statistics are left out, as they have no value on one path.

    >>> drawn = solver.sample([0.5, 1], paths=100, seed=1)
    >>> drawn[solver.STATES[0]].shape
    (100, 2)
    """
    with calling(model, "sample", keywords, SampleKeywords) as (options, runner):
        if times is None and "reuse" in options:
            from ..request.reuse import reused_times

            times = reused_times(model, keywords["reuse"])
        count, asked = whole_number(paths, "paths", 1), read_times(model, times)
        problem = read_problem(model, asked, options, count)
        check_start(problem)
        problem, options = with_scheme(problem, options, runner)
        columns, problem = sample_columns(model, options), problem._replace(chosen=())
        recipe = of_given_steps(problem, read_stepping(problem, options))
        values = allocate_sample(model, (len(columns), count, len(asked)))
        positions = problem.times.searchsorted(asked)
        fill_sample(values, list(columns.values()), positions, problem, recipe, runner)
    return by_name(columns, values)


def sample_columns(model: Model, options: Options) -> dict[str, int]:
    """The column of each key. A state yields its name to a different observable."""
    columns = {
        f"{name} (state)" if name in model.shadowed_states else name: model.first_state + i
        for i, name in enumerate(model.visible_states)
    }
    plain = [row for row in chosen_observables(model, options) if not model.statistical[row]]
    return columns | {model.observables[row]: model.columns_of[row][0] for row in plain}


@listing(PathKeywords)
def trajectory(
    model: Model, /, until: float, *, path: int = 0, **keywords: Unpack[PathKeywords]
) -> dict[str, Array]:
    """One path at every node that it took: "t", and each state.

    It is row `path` of `sample(until)` with the same keywords. If a state is itself called t,
    the times are under "time". The time of an event stands twice: before it and after.

    >>> nodes = solver.trajectory(1, path=7, seed=1)
    >>> float(nodes["t"][0]), float(nodes["t"][-1])
    (0.0, 1.0)
    """
    with calling(model, "trajectory", keywords, PathKeywords) as (options, runner):
        problem = read_problem(model, _end_time(model, until, options["t0"]), options)._replace(
            chosen=()
        )
        check_start(problem)
        problem, options = with_scheme(problem, options, runner)
        recipe = of_given_steps(problem, read_stepping(problem, options))
        nodes = trace_path(whole_number(path, "path", 0), problem, recipe)
    clock = "time" if "t" in model.visible_states else "t"
    while clock in model.visible_states:
        clock += "_"
    return dict(zip((clock, *model.visible_states), nodes.T.copy(), strict=True))


def _end_time(model: Model, until: float, t0: float) -> Array:
    if isinstance(until, float) and until == math.inf:
        return read_times(model, until)
    return np.array([real_number(until, "until", t0)])
