"""Explains why a path failed."""

import math

from ...common.kernel_interface import Failure, FailureKind, Settings
from ..compiled import Kernel
from ..records.failure import PathFailed
from ..records.model import MODEL

_OVERFLOWING = 1e30  # a state this large is diverging, whatever else is wrong


class SolverError(RuntimeError):
    """A path diverged, or used up `max_steps`. No result is given without it."""

    path: int | None = None  # its index
    time: float | None = None
    state: dict[str, float] | None = None  # the last finite one


def solver_error(failed: PathFailed) -> SolverError:
    """The error for the caller."""
    failure = failed.failure
    state = dict(zip(MODEL.states, failure.state, strict=True))
    largest = sorted(state, key=lambda name: -abs(state[name]))[:8]
    shown = ", ".join([f"{name} = {state[name]:.6g}" for name in state if name in largest])
    what, fix = _diagnosis(failure, failed.settings)
    error = SolverError(
        f"Path {failure.path} failed at t = {failure.time:.9g}: {what}. Its last finite state "
        f"is {shown}{', ...' if len(state) > len(largest) else ''}. {failed.remark}{fix}"
    )
    error.path, error.time, error.state = failure.path, failure.time, state
    return error


def _diagnosis(failure: Failure, settings: Settings) -> tuple[str, str]:
    diverging = max(map(abs, failure.state)) > _OVERFLOWING
    constant = settings.stepper.constant_step
    smaller = "a smaller dt, or adaptive steps" if constant else "smaller steps"
    blow_up = f"Check that the model's solution does not blow up; if not, use {smaller}."
    outside = (
        "If a state must stay in a range, declare it with bounds={state: (lower, upper)}. "
        "Write a root of several states as sqrt(Max(..., 0))."
    )
    if failure.out_of_steps:
        return (
            f"it used up max_steps = {settings.stepper.max_steps:,}",
            "Raise max_steps or allow longer steps. The model may be stiff, or blow up here.",
        )
    if failure.kind == FailureKind.BAD_OBSERVABLE:
        name = (MODEL.observables + MODEL.states)[failure.column]
        return (
            f"the observable {name!r} is NaN or infinite",
            blow_up if diverging else f"It must be defined wherever paths go. {outside}",
        )
    name = MODEL.states[failure.column]
    if diverging:
        return f"{name!r} diverged", blow_up
    kernel = Kernel(settings.parameters)
    kernel.configure(settings)
    drift, sigma = kernel.probe(failure.time, failure.state)[2:]
    for kind, owners, values in (
        ("drift", MODEL.drift_owners, drift),
        ("diffusion", MODEL.sigma_owners, sigma),
    ):
        for owner, value in zip(owners, values, strict=True):
            if not math.isfinite(value):
                size = "NaN" if math.isnan(value) else "infinite"
                return f"the {kind} of {owner!r} is {size}", f"{outside} {blow_up}"
    return (
        f"the step of {name!r} is NaN or infinite",
        "Its drift or diffusion is undefined for these parameters, or has no finite derivative "
        f"here. {outside} {blow_up}",
    )
