"""Explains a path that failed at an event, or that would not end."""

from ...common.kernel_interface import Failure, FailureKind, Settings
from ...common.schemes import SCHEME_NAMES
from ..records.model import Model
from .faults import Site

FIRST_TIME_IS_INFINITE = (
    "It must be defined on every path, and a first_time is infinite until its condition has held. "
    "Observe first_time(c) <= t, or Min(first_time(c), t)."
)
RATE_OF_ZERO = (
    "A sensitivity to a rate weighs the paths that occur, so no rate may be 0 where the parameter "
    "would raise it. Give that parameter a small positive value."
)
_GUARD = "It must be defined wherever paths go: guard its roots and logarithms with Max."
_LAWS = (
    "A law's arguments must be within its range, a binomial count must be whole, a covariance must "
    "be positive semidefinite, and a truncated law's range must not be empty."
)
_FINITE_TIME = "Ask for a finite time, or add an event with stop=True that ends such a path."


def on_many_jumps(model: Model, settings: Settings) -> str:
    """The likely causes."""
    large = ""
    if model.may_leap and SCHEME_NAMES[settings.stepper.scheme] != "leap":
        large = ' If its counts are only large, it needs scheme="leap".'
    elif not model.exact_jumps:
        large = " If its counts are only large, note that a model with a dt term cannot leap."
    return (
        f"The process may explode: check that its rate does not grow faster than the state.{large}"
    )


def explain_event(
    model: Model, failure: Failure, settings: Settings, site: Site
) -> tuple[str, str]:
    """What happened, and what to change."""
    kind, label = failure.kind, model.labels[failure.column] if model.labels else ""
    if kind == FailureKind.BAD_RATE:
        rate = model.graph.rates[failure.column - model.events]
        point = site.point([rate], failure.time + settings.stepper.nudge, 0.0)
        return (
            f"the rate of {label}, " + point.described(rate, f"is {point.values[rate]:g}", ", "),
            "A rate must be finite and not negative. Write Max(rate, 0) or declare bounds, and "
            "check that the process does not explode.",
        )
    processes = model.labels[model.events - model.processes : model.events]
    if kind == FailureKind.CHATTER and failure.column >= model.events and label in processes:
        return f"{label} jumps without end, in ever less time", on_many_jumps(model, settings)
    if kind == FailureKind.BAD_ASSIGNMENT:
        return f"{label} assigns a value that is NaN or infinite", f"{_GUARD} {_LAWS}"
    if kind == FailureKind.BAD_CONDITION:
        return f"the condition of {label} is NaN", _GUARD
    if kind == FailureKind.BAD_RECORD:
        memory = [i for i in range(model.stepped, len(model.states)) if i not in model.idle_states]
        kept = [model.states[i] for i in memory if model.states[i].endswith(")")]
        return f"the argument of {' or '.join(kept[:4])} is NaN or infinite", _GUARD
    if kind == FailureKind.CASCADE:
        return (
            f"events trigger each other without end, among them {label}",
            "Give one of them once=True, or assign values at which no condition turns true again.",
        )
    if kind == FailureKind.CHATTER:
        return (
            f"it crosses the threshold of {label} without end, in ever less time",
            "A diffusion that is left on a threshold does so: give the event once=True or "
            "stop=True, or assign a value away from the threshold. So do bounces that die down: "
            "end them with an event of their own, once the speed is small.",
        )
    if kind == FailureKind.STUCK:
        return "it can no longer move, and so never stops, but the last time is inf", _FINITE_TIME
    return (
        "it does not stop, but the last time is inf",
        f"{_FINITE_TIME} If it is only slow to stop, raise max_steps from "
        f"{settings.stepper.max_steps:,}.",
    )
