"""Finds the typical size of each state, which makes the solver's steps independent of units."""

import numpy as np

from sdegen.runtime.arguments import Options
from sdegen.runtime.compiled import MODEL
from sdegen.runtime.problem import Problem
from sdegen.runtime.runner import Runner
from sdegen.runtime.stepping import read_settings
from sdegen.runtime.tasks import Task, run_task

_PILOT_PATHS = 32
_PILOT_TIMES = 16


def state_scales(problem: Problem, options: Options, runner: Runner) -> dict[str, float]:
    """From a few paths under a purely relative tolerance, which needs no scale."""
    scales = np.abs(problem.typical_start)
    times = np.unique(np.linspace(problem.t0, problem.times[-1], _PILOT_TIMES + 1))
    first = len(MODEL.observables)
    columns = range(first, first + len(scales))
    task = Task(0, _PILOT_PATHS, slice(0, len(times)), columns, problem.starts, 0)
    # Such a tolerance can trap a path at 0, so steps get a floor: a lower one if paths diverge.
    for floor, tolerance in (1e-5, 0.04), (1e-8, 0.01), (1e-20, 0.0025):
        pilot: Options = {name: options[name] for name in ("seed", "max_steps") if name in options}
        pilot |= {"step_atol": 0, "step_rtol": tolerance, "min_step": floor * problem.horizon}
        outcome = run_task(read_settings(problem._replace(times=times), pilot), task)
        runner.total_steps += int(outcome.steps[-1])
        if not outcome.failure:
            sizes = abs(outcome.data).mean(axis=2)
            # Errors made while a growing state is still small grow with it.
            scales = np.clip(sizes[:2].max(axis=0), sizes.mean(axis=0) / 100, sizes.mean(axis=0))
            break
        if outcome.failure[0] == 2:  # out of steps, which a lower floor cannot cure
            break
    return {name: float(f"{scale:.2g}") for name, scale in zip(MODEL.states, scales, strict=True)}
