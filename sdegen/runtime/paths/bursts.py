"""Plans the steps of the implicit scheme. See docs/method.md."""

import math

import numpy as np

from ...common.kernel_interface import BurstSettings, FastMotion, Settings
from ..records.options import Options
from ..records.problem import Problem
from ..records.recipe import COARSEST_RTOL

_USUAL_SUBSTEPS = 4  # for steps that the caller gave
_GRADING, _BURST = 0.5, 3.0  # as in `BurstSettings`, at level 0
_GROWTH = 4.0  # of the steps after a transient
_COARSEST = {"step_rtol": COARSEST_RTOL, "step_atol": 1e-6}


def without_constant_step(options: Options) -> Options:
    """A transient or a growing mode shortens an implicit step, so `dt` is only the longest."""
    if "dt" not in options:
        return options
    kept = options.only("scheme", "seed", "max_steps")
    return kept | _COARSEST | {"max_step": options["dt"]}


def with_bursts(settings: Settings, problem: Problem, options: Options) -> Settings:
    """Each level has finer and longer bursts. In a linear model the coarsest are right already."""
    model, substeps = problem.model, options.get("substeps", _USUAL_SUBSTEPS)
    refined, spans = (
        1 if model.linear else substeps,
        [(problem.t0, problem.fast_modes), *problem.later_modes],
    )
    bursts = [
        BurstSettings(
            since=since,
            slowest=modes.slowest,
            fastest=modes.fastest,
            burst=_BURST + math.log(refined),
            grading=_GRADING / refined ** (0.5 if modes.steady_noise else 1),  # it then has order 2
            resolved=_GRADING / substeps,
            longest=modes.longest / substeps,
        )
        for since, modes in spans
    ]
    growth = options.get("step_growth", 1e30 if model.linear else _GROWTH)
    still = [FastMotion(0, 0, 0)] * (len(model.labels) - model.events)
    motion = np.array([modes.fast_motion or still for _, modes in spans], dtype=float)
    return settings.stepping(growth=growth)._replace(bursts=tuple(bursts), fast_motion=motion)
