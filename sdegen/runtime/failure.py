"""Explains why a path failed."""

import math
from typing import NamedTuple

from sdegen.runtime.compiled import MODEL, Kernel
from sdegen.runtime.description import Settings

_OVERFLOWING = 1e30  # a state this large is diverging, whatever else is wrong


class SolverError(RuntimeError):
    """A path diverged, or used up `max_steps`. No result is given without it."""

    path: int | None = None  # its index
    time: float | None = None
    state: dict[str, float] | None = None  # the last finite one


class Failure(NamedTuple):
    """A failed path, as the kernel reports it."""

    kind: int  # 1: a state is not finite; 2: out of steps; 3: an observable is not finite
    path: int
    time: float
    state: list[float]
    column: int

    @property
    def out_of_steps(self) -> bool:
        """Whether the path used up `max_steps`."""
        return self.kind == 2


class PathFailed(Exception):
    """Carries a `Failure` up to the code that decides what it means."""

    def __init__(self, failure: Failure, settings: Settings) -> None:
        self.failure, self.settings = failure, settings

    def explained(self, remark: str = "") -> SolverError:
        """The error for the caller."""
        failure = self.failure
        state = dict(zip(MODEL.states, failure.state, strict=True))
        largest = sorted(state, key=lambda name: -abs(state[name]))[:8]
        shown = ", ".join([f"{name} = {state[name]:.6g}" for name in state if name in largest])
        what, fix = _diagnosis(failure, self.settings)
        error = SolverError(
            f"Path {failure.path} failed at t = {failure.time:.9g}: {what}. Its last finite state "
            f"is {shown}{', ...' if len(state) > len(largest) else ''}. {remark}{fix}"
        )
        error.path, error.time, error.state = failure.path, failure.time, state
        return error


def _diagnosis(failure: Failure, settings: Settings) -> tuple[str, str]:
    diverging = max(map(abs, failure.state)) > _OVERFLOWING
    smaller = "a smaller dt, or adaptive steps" if settings.constant_step else "smaller steps"
    blow_up = f"Check that the model's solution does not blow up; if not, use {smaller}."
    outside = (
        "If a state must stay in a range, declare it with bounds={state: (lower, upper)}. "
        "Write a root of several states as sqrt(Max(..., 0))."
    )
    if failure.out_of_steps:
        return (
            f"it used up max_steps = {settings.max_steps:,}",
            "Raise max_steps or allow longer steps. The model may be stiff, or blow up here.",
        )
    if failure.kind == 3:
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
