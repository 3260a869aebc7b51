"""Plans the steps of one run: turns its keywords into the kernel's settings."""

import functools
import hashlib
import math
import struct
from typing import Any

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import (
    LANDING_SLACK,
    RuleSettings,
    Settings,
    StateSettings,
    StepperSettings,
)
from ...common.keywords import KEYWORDS, LEVEL_KEYWORDS
from ...common.schemes import SCHEME_NAMES, SCHEMES
from ..records.model import Model, cached
from ..records.options import Options
from ..records.problem import NO_AGENDA, Problem, Timing
from .stops import plan_caps, plan_stops

_DEFAULT_STEP_TOLERANCE = 1e-4
_DEFAULT_FINENESS = math.sqrt(_DEFAULT_STEP_TOLERANCE)
_MOST_TURNOVER = 0.5  # of a species in a leap, which then seldom runs out of it
THINNEST_FEATURE = 1e-8  # of the horizon, in the time that a path takes to cross it
_SMALLEST_THRESHOLD = 1e-100  # keeps 0/0 out of Δ* at a state of 0
_SMALLEST_STEP = 1e-30  # of the horizon; near t = 0 a few ulp of t are no floor at all
_MOST_CACHED_TIMES = 4096  # in one plan
# The kernel holds an idle state's stored terms at 0. These thresholds drown its constant ones.
_IDLE = StateSettings(*[1e100] * 8 + [0.0, 0.0, 1.0])


def without_logarithms(options: Options) -> list[str]:
    """The keywords that ask for a scheme or a step rule that has no form in logarithms."""
    names = ("scheme", "norm", "weighted")
    return [name for name in names if options.value(name) != KEYWORDS[name].default]


def in_logarithms(model: Model, options: Options) -> bool:
    """Whether some state is stepped in its logarithm."""
    return bool(options.get("logarithmic") and model.log_states and not without_logarithms(options))


def with_logarithms(model: Model, options: Options) -> Options:
    """Where the solver chooses the steps, it takes logarithms unless the keywords forbid that."""
    return options | {"logarithmic": in_logarithms(model, Options({"logarithmic": True}) | options)}


def against_solving(model: Model, options: Options) -> str:
    """Why an implicit scheme cannot run, if it cannot."""
    if model.may_be_stiff and not model.solvable:
        return "is not built for a model with this many coupled states. Leave it out."
    for name in "noise", "norm", "weighted", "logarithmic":
        if (value := options.value(name)) and value != KEYWORDS[name].default:
            return f"has no form for {name}={value!r}. Leave one out."
    return ""


def plan_steps(
    problem: Problem, options: Options, stream: str = "", landed: Array | None = None
) -> Settings:
    """The settings of one run, on the seed's `stream`. It lands on all outputs, or `landed`."""
    if options.get("scheme") == "exact":
        from .exact_steps import plan_exact_steps

        return plan_exact_steps(problem, options, functools.partial(plan_steps, stream=stream))
    if options.get("scheme") == "exponential":
        from .linear.plan import with_linear_step

        return with_linear_step(_plan(problem, options, stream, landed), problem, options)
    if not SCHEMES[options.value("scheme")].solves:
        return _plan(problem, options, stream, landed)
    if not problem.model.may_be_stiff:  # with a Jacobian of 0, the two schemes are one
        return _plan(problem, options | {"scheme": "euler"}, stream, landed)
    from .bursts import with_bursts, without_constant_step

    options = without_constant_step(options)
    return with_bursts(_plan(problem, options, stream, landed), problem, options)


def _plan(problem: Problem, options: Options, stream: str, landed: Array | None) -> Settings:
    size = len(problem.times) + len(problem.switch_times)
    size += len(problem.pace.edges) if problem.pace else 0
    plan = (_shared_plan if size <= _MOST_CACHED_TIMES else _timed_plan)(
        problem.model,
        problem.timing(),
        tuple(map(options.get, LEVEL_KEYWORDS)),
        None if landed is None else tuple(landed.tolist()),
    )
    if problem.shifts:
        by_state = plan.by_state.copy()
        for i, shift in problem.shifts.items():
            by_state[i, StateSettings._fields.index("shift")] = shift
        plan = plan._replace(by_state=by_state)
    keys = stream_keys(options.get("seed", 0), stream)
    return plan._replace(
        parameters=problem.parameters,
        keys=keys,
        agenda=problem.agenda,
        feedback_rate=problem.feedback_rate,
        peak_zones=problem.peak_zones,
    )


def _timed_plan(
    model: Model, timing: Timing, values: tuple[Any, ...], numbers: tuple[int, ...] | None
) -> Settings:
    """All that is the same for any parameters and seed. It lands on the outputs `numbers`."""
    problem, options = timing.problem(model), Options.of_values(LEVEL_KEYWORDS, values)
    scheme = SCHEMES[options.value("scheme")]
    horizon, tick = problem.horizon or 1.0, problem.resolution
    min_step = options.get("min_step", 0.0)
    max_step = options.get("max_step", max(horizon / 20, min_step))
    by_state = _state_settings(model, options)
    landed = np.arange(len(problem.times)) if numbers is None else np.array(numbers)
    substeps, longest = options.get("substeps"), options.get("dt", max_step)
    stops, outputs = plan_stops(problem, landed, longest, substeps)
    caps = np.maximum(plan_caps(problem, stops, longest, substeps), max(min_step, 4 * tick))
    at_caps = "dt" in options and bool(caps.min() < (1 - LANDING_SLACK) * longest and substeps)
    passed = np.ones(len(problem.times), dtype=bool)
    passed[landed] = False
    stepped = [row for row in by_state[: model.stepped] if not row.idle]
    relative = [row.root_rtol for row in stepped if row.root_rtol]
    # A search halves this with `substeps`, also where no state has a relative tolerance.
    fineness = min(1.0, min(relative, default=1 / substeps if substeps else _DEFAULT_FINENESS))
    settings = Settings(
        parameters=(),
        by_state=np.array(by_state),
        rule=RuleSettings(
            weight_floor=options.value("weight_floor"),
            switch_floor=fineness,
            switch_caution=4 - 3 * math.log(fineness),
            feature_share=1 / substeps if substeps else 0.0,
            peak_share=1 / (substeps or 1),  # once a step ends in a peak, Δ* sees it
            peak_acceleration=float(not scheme.solves),  # that of a fast mode averages out
            feature_floor=THINNEST_FEATURE * horizon,
            threshold_share=1 / substeps if substeps else min(1.0, 4 * fineness),
            norm=KEYWORDS["norm"].choices.index(options.value("norm")),
        ),
        stepper=StepperSettings(
            weighted=options.value("weighted"),
            scheme=SCHEME_NAMES.index(options.value("scheme")),
            reads_derivatives=scheme.second_order or not (scheme.solves or "dt" in options),
            logarithmic=in_logarithms(model, options),
            three_point=options.value("noise") == "three-point",
            tangents=False,
            constant_step=options.get("dt", 0.0),
            min_step=max(min_step, _SMALLEST_STEP * horizon),
            growth=options.value("step_growth"),
            nudge=problem.nudge,
            earliest=problem.earliest,
            max_steps=options.value("max_steps"),
            widening=_widening(problem, options, max_step),
            eventful=model.eventful,
            monitored=model.monitored,
            rooted=bool(model.root_states),
            exact_jumps=model.exact_jumps,
            watchful=model.watchful,
            at_caps=at_caps,
            turnover=min(min(relative, default=_DEFAULT_FINENESS), _MOST_TURNOVER)
            if "dt" not in options
            else _MOST_TURNOVER,
            # A run on a skeleton must go through `lockstep_on`.
            lockstep="dt" in options and not (model.eventful or passed.any() or at_caps),
        ),
        keys=(),
        stops=stops,
        caps=caps,
        outputs=outputs,
        side_times=np.concatenate([problem.times[passed], [np.inf]]),
        side_outputs=passed.nonzero()[0],
        times=problem.times,
        agenda=NO_AGENDA,
    )
    for field in settings:
        if isinstance(field, np.ndarray):
            field.setflags(write=False)
    return settings


_shared_plan = cached(_timed_plan)


def _widening(problem: Problem, options: Options, max_step: float) -> float:
    """Some paths take far longer to stop than most. Their steps grow, unless they are capped."""
    capped = "dt" in options or ("max_step" in options and "substeps" not in options)
    free = problem.endless and not capped and problem.late_step == math.inf
    return max_step / problem.horizon if free else 0.0


def _state_settings(model: Model, options: Options) -> list[StateSettings]:
    names = ("step_scale", "step_atol", "step_rtol", "start_atol", "start_rtol")
    given = [options.by_name(name, model.stepped_states) for name in names]
    # An absolute tolerance on a logarithm is a relative one on its state.
    logarithms = model.log_states if in_logarithms(model, options) else ()
    by_state: list[StateSettings] = []
    for state, scale, atol, rtol, start_atol, start_rtol in zip(
        model.stepped_states, *given, strict=True
    ):
        atol = _given_or(atol, _given_or(rtol, _DEFAULT_STEP_TOLERANCE))
        rtol = _given_or(rtol, atol)
        row = []
        start = _given_or(start_atol, atol), _given_or(start_rtol, rtol)
        for kind, pair in ("step", (atol, rtol)), ("start", start):
            if not scale * pair[0] + pair[1]:
                raise ValueError(f"The {kind} tolerances of {state!r} are both 0. Raise one.")
            absolute, relative = pair[0], pair[1] or (pair[0] if len(by_state) in logarithms else 0)
            row += [max(scale * absolute, _SMALLEST_THRESHOLD), relative]
            row += [max(scale * math.sqrt(absolute), _SMALLEST_THRESHOLD), math.sqrt(relative)]
        # Only Δ* takes the derivatives of a root that drives the model, so it can go nearer.
        margin = row[0] * (1e-6 if len(by_state) in model.root_states else 1)
        row += [0.0 if "dt" in options else margin, 0.0, 0.0]
        by_state.append(StateSettings(*row))
    last_read = [row for i, row in enumerate(by_state) if i not in model.idle_states][-1:]
    by_state += (last_read or by_state[-1:]) * (len(model.states) - model.stepped)
    return [_IDLE if i in model.idle_states else row for i, row in enumerate(by_state)]


def _given_or(value: float | None, default: float) -> float:
    return default if value is None else value


def stream_keys(seed: int, stream: str) -> tuple[int, ...]:
    """Four words hashed from the seed, so that neighbouring seeds are unrelated."""
    text = b"%x" % seed + (b":" + stream.encode() if stream else b"")
    return struct.unpack("<4Q", hashlib.blake2b(text, digest_size=32).digest())
