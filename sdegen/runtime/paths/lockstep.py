"""Finds the runs in which all paths take the same steps, and so can run in lockstep."""

import math
from collections.abc import Callable, Sequence
from typing import Any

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
    if model.feedforward and usual and all(own.feedback_rate <= longest for own in run.passes):
        # All passes then take the same steps, and need no guide.
        return _changed(run._replace(guide=None), lambda _: {"at_caps": True})
    return run


def lockstep_on(model: Model, grid: Grid, run: Run) -> Run:
    """On a skeleton, a pass runs in lockstep if each of its steps leads from a node to the next."""
    return _changed(run, lambda own: {"lockstep": _follows_nodes(model, own, grid, run.stride)})


def with_deferred_noise(model: Model, runs: Sequence[Run]) -> tuple[Run, ...] | None:
    """The runs with noise deferred, if all can defer it. Their skeleton then lacks that noise."""
    steppers = [own.stepper for run in runs for own in run.passes]
    if not model.deferred_states or any(own.tangents or own.three_point for own in steppers):
        return None
    if any(run.variations for run in runs) or not all(
        own.lockstep and own.at_caps for own in steppers
    ):
        return None
    return tuple([_changed(run, lambda _: {"defers_noise": True}) for run in runs])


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


def _changed(run: Run, changes: Callable[[Settings], dict[str, Any]]) -> Run:
    def change(own: Settings) -> Settings:
        return own._replace(stepper=own.stepper._replace(**changes(own)))

    return run._replace(
        settings=change(run.settings),
        guide=run.guide and change(run.guide),
        variations=tuple(map(change, run.variations)),
    )
