"""Makes a `Result` of a search's answer."""

import numpy as np

from ...common.description import Array
from ..records.answer import Answer
from ..records.call import Goal
from ..records.model import MODEL
from ..records.problem import Problem
from .cautions import sample_cautions, shortfall
from .failure import SolverError
from .result import Result


def report(
    answer: Answer,
    problem: Problem,
    goal: Goal,
    positions: Array,
    total_steps: int,
    converged: bool | None,
) -> Result:
    """The answer in the caller's order of times. `converged` is None after an interrupt."""

    def by_observable(values: Array) -> dict[str, Array]:
        return dict(zip(MODEL.observables, values.T.take(positions, axis=1), strict=True))

    statistics = answer.statistics
    if not np.isfinite(statistics.mean).all():
        raise SolverError("The sum of an observable overflows. Rescale it, or take its logarithm.")
    error = answer.half_width + np.fmax(answer.bias, 0)
    notes = sample_cautions(problem, statistics)
    if converged is None:
        notes.insert(0, "Interrupted: this estimate is unfinished.")
    elif not converged:
        notes.insert(0, shortfall(problem, goal, answer, error))
    times, paths = problem.times[positions], answer.paths[positions]
    options = {"times": times.tolist()} | answer.options.plain()
    if answer.chose_paths:
        options["paths"] = paths.tolist() if len(set(paths)) > 1 else int(paths[0])
    return Result(
        times=times,
        mean=by_observable(statistics.mean),
        stderr=by_observable(statistics.stderr),
        bias=by_observable(answer.bias),
        error=by_observable(error),
        paths=paths,
        steps=answer.steps[positions],
        total_steps=total_steps,
        confidence=goal.confidence,
        converged=bool(converged),
        notes=notes,
        seed=answer.options["seed"],
        options=options,
    )
