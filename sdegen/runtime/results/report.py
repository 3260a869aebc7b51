"""Makes a `Result` of a search's answer."""

import numpy as np

from ...common.description import Array
from ..records.answer import Answer
from ..records.findings import Findings
from ..records.model import MODEL
from ..records.problem import Problem
from .failure import SolverError
from .result import Result


def report(
    answer: Answer,
    findings: Findings,
    problem: Problem,
    positions: Array,
    total_steps: int,
    converged: bool | None,
) -> Result:
    """The answer in the caller's order of times. `converged` is None after an interrupt."""

    def by_observable(values: Array) -> dict[str, Array]:
        columns = np.where(statistics.undefined, np.nan, values).T.take(positions, axis=1)
        return {MODEL.observables[row]: columns[row] for row in problem.chosen}

    statistics, goal = answer.statistics, answer.goal
    gaps = []
    if statistics.undefined.any():
        from .undefined import undefined_notes

        gaps = undefined_notes(problem, answer, strict=converged is not None)
    if not np.isfinite(statistics.mean).all():
        raise SolverError("The sum of an observable overflows. Rescale it, or take its logarithm.")
    defaults = [row for row in problem.chosen if goal.defaults[row] and goal.binding]
    times, paths = problem.times[positions], answer.paths[positions]
    options = {"times": times.tolist()} | answer.options.plain()
    if answer.chose_paths:
        options["paths"] = paths.tolist() if len(set(paths)) > 1 else int(paths[0])
    return Result(
        times=times,
        mean=by_observable(statistics.mean),
        stderr=by_observable(statistics.stderr),
        bias=by_observable(answer.bias),
        error=by_observable(findings.error),
        paths=paths,
        steps=answer.steps[positions],
        total_steps=total_steps,
        confidence=goal.confidence,
        converged=bool(converged),
        notes=_notes(answer, findings, problem, converged) + gaps,
        seed=answer.options["seed"],
        options=options,
        default_atol={MODEL.observables[i]: float(goal.atol[i]) for i in defaults},
        statistics=[MODEL.observables[row] for row in problem.chosen if MODEL.statistical[row]],
        fingerprint=MODEL.fingerprint,
    )


def _notes(
    answer: Answer, findings: Findings, problem: Problem, converged: bool | None
) -> list[str]:
    if converged is None:
        return ["Interrupted: this estimate is unfinished."]
    if converged and findings.rare is None and not findings.clipping:
        return []
    from .cautions import cautions  # most results have no note
    from .shortfall import shortfall

    reasons = [] if converged else shortfall(problem, answer, findings)
    return reasons + cautions(problem, answer, findings, judged=not converged)
