"""Makes a `Result` of a search's answer."""

import numpy as np

from ...common.description import STATIONARY, Array
from ..records.answer import Answer, Findings
from ..records.problem import Problem
from .entries import axis_fields, by_observable
from .failure import SolverError
from .fields import NOT_MET, LevelSample, QuantileOf
from .result import Result


def report(
    answer: Answer,
    findings: Findings,
    problem: Problem,
    positions: Array,
    total_steps: int,
    converged: bool,
    unfinished: str = "",
) -> Result:
    """The answer in the caller's order of times. `unfinished` is the note of a run cut short."""
    model = problem.model
    statistics, goal, gaps = answer.statistics, answer.goal, []
    means = statistics.mean if findings.mean is None else findings.mean
    values = np.array([means, statistics.stderr, answer.bias + answer.other_bias, findings.error])
    if problem.statistical and statistics.undefined.any():
        from .undefined import undefined_notes

        gaps = undefined_notes(problem, answer, strict=not unfinished)
        values = np.where(statistics.undefined, np.nan, values)
    if unfinished.startswith(NOT_MET) and model.axis_of:
        from .shortfall import of_worst_smoothing

        unfinished += of_worst_smoothing(problem, answer)
    if model.power_tails:
        from .power_tails import missing_means

        gaps += missing_means(problem, answer)
    if np.count_nonzero(np.isfinite(statistics.mean)) < statistics.mean.size:
        raise model.public_class(SolverError)(
            "The sum of an observable overflows. Rescale it, or take its logarithm."
        )
    values = values.transpose(0, 2, 1).take(positions, axis=2)
    mean, stderr, bias, error = (by_observable(model, problem.chosen, part) for part in values)
    rows = {model.observables[row]: row for row in problem.chosen}
    statistical = [name for name, row in rows.items() if model.statistical[row]]
    defaults = {name: row for name, row in rows.items() if goal.binding and goal.defaults[row]}
    atol = answer.settled().atol if defaults else goal.atol
    times = np.array([np.inf]) if problem.averaging else problem.times[positions]
    paths = answer.paths[positions]
    options = {
        "times": STATIONARY if problem.averaging else times.tolist()
    } | answer.options.plain()
    if answer.chose_paths or unfinished:
        options["paths"] = paths.tolist() if len(set(paths)) > 1 else int(paths[0])
    return model.public_class(Result)(
        times=times,
        mean=mean,
        stderr=stderr,
        bias=bias,
        error=error,
        paths=paths,
        steps=answer.steps[positions],
        total_steps=total_steps,
        confidence=goal.confidence,
        converged=bool(converged),
        notes=([unfinished] if unfinished else _notes(answer, findings, problem, converged)) + gaps,
        seed=answer.options["seed"],
        options=options,
        default_atol={name: float(atol[row]) for name, row in defaults.items()},
        statistics=statistical,
        fingerprint=model.fingerprint,
        levels=_level_samples(answer, problem, positions) if answer.levels else [],
        quantiles=quantiles_of(problem) if statistical else {},
        stationary=problem.averaging is not None,
        **axis_fields(model, rows),
    )


def _notes(answer: Answer, findings: Findings, problem: Problem, converged: bool) -> list[str]:
    if converged and findings.rare is None and not (findings.clipping or findings.trap):
        return []
    from .cautions import cautions  # most results have no note
    from .shortfall import shortfall

    reasons = [] if converged else shortfall(problem, answer, findings)
    return reasons + cautions(problem, answer, findings, judged=not converged)


def _level_samples(answer: Answer, problem: Problem, positions: Array) -> list[LevelSample]:
    model, samples = problem.model, []
    for level, kind, in_answer, shown, steps, work in answer.levels:
        values = np.array([shown.mean, shown.stderr, shown.deviation**2])
        if problem.statistical:
            values = np.where(answer.statistics.undefined, np.nan, values)
        values = values.transpose(0, 2, 1).take(positions, axis=2)
        mean, stderr, variance = (by_observable(model, problem.chosen, part) for part in values)
        paths = shown.paths[:, 0].astype(int)
        # Each path is counted at the last time that it reaches.
        total = round(float(paths @ work - paths[1:] @ work[:-1]))
        samples.append(
            LevelSample(
                level=level,
                kind=kind,
                in_answer=in_answer,
                paths=paths[positions],
                steps=steps[positions],
                work=total,
                mean=mean,
                stderr=stderr,
                variance=variance,
            )
        )
    return samples


def quantiles_of(problem: Problem) -> dict[str, QuantileOf]:
    """For each observable that is a quantile and nothing more."""
    plan, names = problem.model.plan, problem.model.observables
    levels, found = plan.quantile_levels(problem.chosen, problem.parameters), {}
    for row in problem.chosen if levels else ():
        kind, *operands = plan.nodes[plan.rows[row].formula]
        while kind == "+" and len(operands) == 1:
            kind, *operands = plan.nodes[operands[0]]
        if kind == "state" and (name := operands[0]) in levels:
            found[names[row]] = QuantileOf(of=plan.quantiles[name].of, level=levels[name])
    return found
