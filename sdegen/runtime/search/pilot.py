"""A few paths that show the model's own scales, which makes the search independent of units."""

from typing import NamedTuple

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Failure, Settings
from ..compiled import Kernel
from ..execution.runner import Runner
from ..execution.tasks import Task, run_task
from ..records.call import Problem
from ..records.model import MODEL
from ..records.options import Options
from ..sampling.step_plan import plan_steps

_PILOT_PATHS = 64
_PILOT_TIMES = 16


class Scales(NamedTuple):
    """What a pilot found."""

    sizes: dict[str, float]  # by state
    noise_rate: float  # (∂σ/∂x)², where no tolerance accounts for it


def run_pilot(problem: Problem, options: Options, runner: Runner) -> Scales:
    """The paths run under a purely relative tolerance, which needs no scale."""
    sizes, rate = np.abs(problem.typical_start), 0.0
    times = np.unique(np.linspace(problem.t0, problem.times[-1], _PILOT_TIMES + 1))
    first = len(MODEL.observables)
    columns = range(first, first + len(sizes))
    task = Task(0, _PILOT_PATHS, slice(0, len(times)), columns, problem.starts, 0)
    # Such a tolerance can trap a path at 0, so steps get a floor: a lower one if paths diverge.
    for floor, tolerance in (1e-5, 0.04), (1e-8, 0.01), (1e-20, 0.0025):
        pilot = options.only("seed", "max_steps")
        pilot |= {"step_atol": 0, "step_rtol": tolerance, "min_step": floor * problem.horizon}
        settings = plan_steps(problem._replace(times=times), pilot)
        outcome = run_task(settings, task)
        runner.total_steps += int(outcome.steps[-1])
        if not outcome.failure:
            overall = _typical_size(outcome.data)
            # Errors made while a growing state is still small grow with it.
            sizes = np.clip(_typical_size(outcome.data[:3]), overall / 100, overall)
            rate = _noise_rate(settings, times, outcome.data, overall) if MODEL.smooth else 0.0
        if not outcome.failure or Failure(*outcome.failure).out_of_steps:
            break
    # A state that rests at 0 shows no scale, and a threshold of 0 would stall it on a bound.
    rounded = [float(f"{size:.2g}") or 1.0 for size in sizes]
    return Scales(dict(zip(MODEL.states, rounded, strict=True)), float(f"{rate:.2g}"))


def _typical_size(values: Array) -> Array:
    """By state, E x² / E|x|. Unlike E|x|, it is not small for a state that mostly rests at 0."""
    sizes = abs(values)
    weights = sizes / sizes.sum(axis=(0, 2), keepdims=True)
    return np.nan_to_num((weights * sizes).sum(axis=(0, 2)))


def _noise_rate(settings: Settings, times: Array, values: Array, sizes: Array) -> float:
    """Near a zero of the noise Δ* allows any step, though errors there grow back at this rate."""
    kernel = Kernel(settings.parameters)
    kernel.configure(settings)
    positions = {name: i for i, name in enumerate(MODEL.states)}
    owners = np.array([positions[name] for name in MODEL.sigma_owners], dtype=int)
    # Unequal shifts, so that a noise that depends on a difference of states feels them.
    shifts = 1e-6 * sizes * np.cos(np.arange(len(sizes)))
    rates = []
    for path, time in enumerate(times):
        point = values[path, :, path]
        change = np.subtract(kernel.probe(time, point + shifts)[3], kernel.probe(time, point)[3])
        slopes = np.nan_to_num(change / (1e-6 * sizes[owners]), posinf=0, neginf=0)
        by_state = np.bincount(owners, slopes**2, len(sizes))
        rates.append(np.where(MODEL.multiplicative, 0, by_state).max())
    return float(np.median(rates))
