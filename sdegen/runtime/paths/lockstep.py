"""Finds the runs in which all paths take the same steps, and so can run in lockstep."""

import math

import numpy as np

from ...common.kernel_interface import LANDING_SLACK, Settings
from ..records.model import Model
from ..records.options import Options
from ..records.recipe import Grid, Run
from .step_plan import in_logarithms, without_logarithms

_LONGEST = 1.5  # a step of level 0 times a rate. From 2 on it would be unstable.


def without_idle_rule(model: Model, run: Run, steps: Options, level: int) -> Run:
    """If the model is feedforward, and the level's nodes are as close as the rule would step."""
    usual = not without_logarithms(steps) and (in_logarithms(model, steps) or not model.log_states)
    longest = _LONGEST / (steps.get("max_step", math.inf) * 2**level)
    fastest = max([settings.feedback_rate for settings in run.passes])
    if not (model.feedforward and usual and fastest <= longest):
        return run
    # All passes then take the same steps, and need no guide.
    passes = [settings.stepping(at_caps=True) for settings in run.passes[run.main :]]
    return run._replace(passes=tuple(passes), guide_starts=None)


def lockstep_on(model: Model, grid: Grid, run: Run) -> Run:
    """On a skeleton, a pass runs in lockstep if each of its steps leads from a node to the next."""
    passes = [
        settings.stepping(lockstep=_follows_nodes(model, settings, grid, run.stride))
        for settings in run.passes
    ]
    return run._replace(passes=tuple(passes))


def can_defer_noise(model: Model, run: Run) -> bool:
    """Every run on a skeleton must, if one is to. The skeleton then lacks that noise."""
    stepper = run.settings.stepper
    plain = len(run.passes) == 1 and not (stepper.tangents or stepper.three_point)
    return bool(model.deferred_states) and plain and stepper.lockstep and stepper.at_caps


def _follows_nodes(model: Model, settings: Settings, grid: Grid, stride: int) -> bool:
    stepper = settings.stepper
    if stepper.adaptive or model.eventful or len(settings.side_outputs):
        return False
    nodes = grid.node_times()[::stride]
    stops = settings.stops.searchsorted(nodes[:-1], side="right").clip(max=len(settings.stops) - 1)
    longest = (1 + LANDING_SLACK) * (
        settings.caps[stops] if stepper.at_caps else stepper.constant_step
    )
    return bool((nodes[1:] <= np.minimum(settings.stops[stops], nodes[:-1] + longest)).all())
