"""The solver's `estimate`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from sdegen.runtime.arguments import Options, given_options, real_array, whole_number
from sdegen.runtime.cautions import sample_cautions, shortfall
from sdegen.runtime.compiled import MODEL
from sdegen.runtime.description import Array
from sdegen.runtime.ensemble import serving_earlier_times
from sdegen.runtime.failure import PathFailed, SolverError
from sdegen.runtime.given_steps import GivenSteps
from sdegen.runtime.goal import Goal, read_goal
from sdegen.runtime.keywords import EstimateKeywords
from sdegen.runtime.ladder import Ladder
from sdegen.runtime.problem import Problem, read_problem, read_times
from sdegen.runtime.result import Result
from sdegen.runtime.runner import Runner
from sdegen.runtime.statistics import half_width
from sdegen.runtime.stepping import steps_are_given


def estimate(
    times: float | Iterable[float] | None = None, /, **keywords: Unpack[EstimateKeywords]
) -> Result:
    """The expectation of each observable at each time, to within `atol + rtol * abs(mean)`.

    The solver chooses the steps and the paths so that bias and sampling error together meet the
    tolerance. Given `dt`, `step_atol`, `step_rtol` or `paths`, it estimates no bias.

    The problem:  params, initial, t0
    The answer:   atol, rtol, confidence; or paths; min_paths, max_paths, path_growth
    The steps:    scheme, noise, dt, step_atol, step_rtol, step_scale, start_atol, start_rtol,
                  min_step, max_step, step_growth, substeps, norm, weighted, weight_floor, max_steps
    The run:      seed, threads, executor, progress

    Raises SolverError if a path fails. After Ctrl-C, the KeyboardInterrupt's `partial` holds the
    result so far, or None.
    """
    options = given_options("estimate", keywords, EstimateKeywords.__annotations__)
    # A result's `options` hold times too, which yield to those given by position.
    named = options.pop("times", None)
    asked = read_times(named if times is None else times)
    problem, goal = read_problem(asked, options), read_goal(options)
    positions = problem.times.searchsorted(asked)
    with np.errstate(all="ignore"), Runner(options) as runner:
        search: GivenSteps | Ladder
        if "paths" in options or steps_are_given(options):
            search = GivenSteps(problem, options, goal, runner, _read_paths(options, positions))
        else:
            search = Ladder(problem, options, goal, runner)
        try:
            converged = search.run()
        except PathFailed as failed:
            raise failed.explained() from None
        except KeyboardInterrupt as interrupt:
            partial = None
            if search.answer is not None and search.answer.paths[-1] > 1:
                partial = _result(search, problem, goal, positions, runner, None)
            interrupt.partial = partial  # type: ignore[attr-defined]
            raise
        runner.progress.complete()
        result = _result(search, problem, goal, positions, runner, converged)
    if not converged:
        warnings.warn(result.notes[0], RuntimeWarning, stacklevel=1)
    return result


def _read_paths(options: Options, positions: Array) -> Array | None:
    """The exact number of paths for each distinct time, if the caller gave any."""
    if "paths" not in options:
        return None
    if not isinstance(options["paths"], list | tuple | np.ndarray):
        options["paths"] = whole_number(options["paths"], "paths", 1)
        return np.full(positions.max() + 1, options["paths"])
    counts = options["paths"] = [
        whole_number(n, "paths", 1) for n in real_array(options["paths"], "paths")
    ]
    if len(counts) != len(positions):
        raise ValueError(
            f"paths has {len(counts)} entries for {len(positions)} times. Give one number."
        )
    paths = np.zeros(positions.max() + 1, dtype=np.int64)
    np.maximum.at(paths, positions, counts)
    return serving_earlier_times(paths)


def _result(
    search: GivenSteps | Ladder,
    problem: Problem,
    goal: Goal,
    positions: Array,
    runner: Runner,
    converged: bool | None,
) -> Result:
    """The search's answer, in the caller's order of times. `converged` is None if interrupted."""

    def by_observable(values: Array) -> dict[str, Array]:
        return dict(zip(MODEL.observables, values.T.take(positions, axis=1), strict=True))

    ensemble = search.answer
    assert ensemble is not None
    statistics = ensemble.statistics(goal.confidence)
    if not np.isfinite(statistics.mean).all():
        raise SolverError("The sum of an observable overflows. Rescale it, or take its logarithm.")
    bias = np.full(statistics.mean.shape, search.bias)
    error = half_width(statistics, goal.confidence) + np.fmax(bias, 0)
    notes = sample_cautions(problem, statistics)
    if converged is None:
        notes.insert(0, "Interrupted: this estimate is unfinished.")
    elif not converged:
        notes.insert(0, shortfall(problem, goal, statistics, error, search.obstacle))
    times, paths = problem.times[positions], ensemble.paths[positions]
    options: dict[str, Any] = {"times": times.tolist()} | ensemble.options
    if isinstance(search, Ladder):
        # The search is over, so a repeat needs its paths and not its goal.
        for name in ("atol", "rtol", "min_paths", "max_paths", "path_growth"):
            options.pop(name, None)
        options["paths"] = paths.tolist() if len(set(paths)) > 1 else int(paths[0])
    return Result(
        times=times,
        mean=by_observable(statistics.mean),
        stderr=by_observable(statistics.stderr),
        bias=by_observable(bias),
        error=by_observable(error),
        paths=paths,
        steps=ensemble.steps[positions],
        total_steps=runner.total_steps,
        confidence=goal.confidence,
        converged=bool(converged),
        notes=notes,
        seed=options["seed"],
        options=options,
    )
