"""Explains why a path failed."""

import math

from ...common.kernel_interface import Failure, FailureKind, Settings
from ...common.schemes import SCHEME_NAMES, SCHEMES
from ..records.failure import PathFailed
from ..records.model import Model
from .event_failures import FIRST_TIME_IS_INFINITE, RATE_OF_ZERO, explain_event, on_many_jumps
from .failure import SolverError
from .faults import Site

_OVERFLOWING = 1e30  # a state this large is diverging, whatever else is wrong


def solver_error(failed: PathFailed) -> SolverError:
    """The error for the caller. A state that the call did not read has no value."""
    model, failure = failed.model, failed.failure
    names = enumerate(model.visible_states)
    state = {name: failure.state[i] for i, name in names if i not in model.idle_states}
    largest = sorted(state, key=lambda name: -abs(state[name]))[:8]
    shown = ", ".join([f"{name} = {state[name]:.6g}" for name in state if name in largest])
    what, fix = _diagnosis(model, failed)
    error = model.public_class(SolverError)(
        f"Path {failure.path} failed at t = {failure.time:.9g}: {what}. Its last finite state "
        f"is {shown}{', ...' if len(state) > len(largest) else ''}. {fix}{failed.afterword}"
    )
    unknown = dict.fromkeys(model.visible_states, math.nan)
    error.path, error.time, error.state = failure.path, failure.time, unknown | state
    return error


def _diagnosis(model: Model, failed: PathFailed) -> tuple[str, str]:
    graph = model.graph
    failure, settings = failed.failure, failed.settings
    if failure.out_of_steps and any(graph.number(rate) != 0 for rate in graph.rates):
        used = f"its jumps used up max_steps = {settings.stepper.max_steps:,}"
        return used, f"{on_many_jumps(model, settings)} If it only jumps often, raise max_steps."
    if failure.out_of_steps:
        longer = " or dt" if settings.stepper.constant_step else ", or allow longer steps"
        stiff = ' (try scheme="implicit")' * (model.solvable and not settings.bursts)
        return (
            f"it used up max_steps = {settings.stepper.max_steps:,}",
            f"Raise max_steps{'' if failed.remark else longer}. The model may be stiff{stiff}, or "
            "blow up here.",
        )
    times = failure.time, failure.time + settings.stepper.nudge
    site = Site(model, settings.parameters, times, failure.state)
    if failure.kind >= FailureKind.BAD_ASSIGNMENT:
        return explain_event(model, failure, settings, site)
    diverging, blow_up = max(map(abs, failure.state)) > _OVERFLOWING, _on_blowing_up(failed)
    if failure.kind == FailureKind.BAD_OBSERVABLE:
        return _bad_column(model, failure, site, blow_up if diverging else "")
    name = model.states[failure.column]
    if diverging:
        return f"{name!r} diverged", blow_up
    drift, sigma = model.kernel(settings).probe(failure.time, failure.state)[2:]
    for kind, owners, values in (
        ("drift", model.drift_owners, drift),
        ("diffusion", model.sigma_owners, sigma),
    ):
        for owner, value in zip(owners, values, strict=True):
            if not math.isfinite(value):
                what = f"the {kind} of {owner!r} is {'NaN' if math.isnan(value) else 'infinite'}"
                i = model.states.index(owner)
                noises = [entry for state, _, entry in graph.noises if state == i]
                roots = [graph.drifts[i]] if kind == "drift" else noises
                found = site.explain(roots, True, blow_up)
                return (f"{what}, as {found[0]}", found[1]) if found else (what, blow_up)
    what = f"the step of {name!r} is NaN or infinite"
    found = site.explain(graph.coefficients(), True, blow_up)
    if found := found or site.explain_ahead(_latest_end(failure.time, settings)):
        return f"{what}, as {found[0]}", found[1]
    scheme = SCHEMES[SCHEME_NAMES[settings.stepper.scheme]]
    return what, site.explain_step(blow_up, scheme.second_order)


def _latest_end(time: float, settings: Settings) -> float:
    """Of a step from this time. Some steps take the coefficients within themselves."""
    stop = min(int(settings.stops.searchsorted(time, side="right")), len(settings.stops) - 1)
    longest = settings.stepper.constant_step or settings.caps[stop]
    end = float(min(time + longest, settings.stops[stop] - settings.stepper.nudge))
    return end if math.isfinite(end) else time


def _bad_column(model: Model, failure: Failure, site: Site, blow_up: str) -> tuple[str, str]:
    names = model.columns + model.states
    if failure.column >= len(names):
        advice = (
            "Its formula has no finite slope there. Smooth it, or keep the paths off that point."
        )
        return "the derivative for a sensitivity is NaN or infinite", blow_up or advice
    what = f"the observable {names[failure.column]!r} is NaN or infinite"
    roots = model.graph.columns[failure.column : failure.column + 1]
    used = model.graph.states_in(roots)
    if not set(model.scores).isdisjoint(used):
        return "a sensitivity met a rate of 0", RATE_OF_ZERO
    if blow_up:
        return what, blow_up
    if any(i in model.first_times and not failure.state[i] for i in used):
        return what, FIRST_TIME_IS_INFINITE
    if found := site.explain(roots, False, ""):
        return f"{what}, as {found[0]}", found[1]
    return what, "It must be defined wherever paths go."


def _on_blowing_up(failed: PathFailed) -> str:
    check = "Check that the model's solution does not blow up"
    if failed.remark:
        return f"{failed.remark}{check}."
    constant = failed.settings.stepper.constant_step
    return f"{check}; if not, use {'a smaller dt, or adaptive' if constant else 'smaller'} steps."
