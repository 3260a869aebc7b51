"""Keeps the anchors of statistics near their values, and runs the paths again when it moves them.

Sums about a centre lose no digits, and a histogram is fine only near its threshold. A sample grows
by large factors, so what is run twice is a small part of it.
"""

from collections.abc import Mapping

import numpy as np

from ...common.description import Array
from ...common.statistics import ENDLESS
from ..execution.runner import Runner
from ..records.problem import Problem
from .ensemble import Ensemble, extend_all
from .quantities import Quantity, Samples, Window, read_features, read_quantiles

_FIRST_STAGE, _STAGE_GROWTH = 4096, 16
_MOST_MOVES = 24  # at one size. Each takes a histogram some 40 times closer.
_CELLS_IN_A_SPAN = 5
_FARTHEST = 1e3  # widths, that a threshold moves into a cell of unknown extent

Anchors = Mapping[str, Array]  # by name, an array over the times


def grow_in_focus(
    plans: Mapping[Ensemble, Array],
    samples: Samples,
    problem: Problem,
    confidence: float,
    runner: Runner,
    known: Anchors | None = None,
) -> None:
    """Extend some of the samples. With no anchors `known` to fit, large rounds go in stages."""
    first = first_anchors(problem)
    anchors = next((own.anchors for own in samples.every if own.anchors), first | dict(known or {}))
    sizes = {own: np.maximum(plans.get(own, 0), own.paths) for own in (*plans, *samples.every)}
    for own in sizes:
        if own.anchors is not anchors:
            own.restart(anchors)
    while any((own.paths < size).any() for own, size in sizes.items()):
        stage = {
            own: np.minimum(size, np.maximum(_FIRST_STAGE, _STAGE_GROWTH * own.paths))
            for own, size in sizes.items()
        }
        _settle(stage if first and not known else sizes, samples, problem, confidence, runner)
    if not plans:  # the answer may now rest on other samples
        _settle(sizes, samples, problem, confidence, runner)


def first_anchors(problem: Problem) -> dict[str, Array]:
    """Before any path has run."""
    needs, zeros = problem.model.plan.needs_of(problem.chosen), np.zeros(len(problem.times))
    quantiles = [problem.model.plan.quantiles[name] for name in needs.quantiles]
    anchors = dict.fromkeys([*needs.centres, *[own.threshold for own in quantiles]], zeros)
    return anchors | {own.width: zeros + 1 for own in quantiles}


def _settle(
    sizes: Mapping[Ensemble, Array],
    samples: Samples,
    problem: Problem,
    confidence: float,
    runner: Runner,
) -> None:
    extend_all(sizes, runner)
    for _ in range(_MOST_MOVES if samples.base.anchors else 0):
        better = _better_anchors(Samples(samples.base, samples.links), problem, confidence)
        if not better:
            return
        for own in sizes:
            own.restart(better)
        runner.progress.postpone(sum([size[0] for size in sizes.values()]))
        extend_all(sizes, runner)


def _better_anchors(samples: Samples, problem: Problem, confidence: float) -> Anchors | None:
    """None if the present ones will do."""
    model = problem.model
    needs, anchors = model.plan.needs_of(problem.chosen), samples.base.anchors
    better, astray = dict(anchors), False
    features = read_features(samples, problem) if needs.centres else {}
    for name in needs.centres:
        offset, weight = model.plan.centres[name]
        share = features[weight].levels[0] if weight else 1.0
        better[name], moves = _better_centre(anchors[name], features[offset], share)
        astray |= moves
    in_features = model.plan.inputs_of(
        [model.plan.features[name].formula for name in needs.features]
    )
    for name, (_, window) in read_quantiles(samples, problem, confidence).items():
        own = model.plan.quantiles[name]
        place = anchors[own.threshold], anchors[own.width]
        better[own.threshold], better[own.width] = _better_place(window, *place)
        astray |= _is_blurred(window) or (
            own.threshold in in_features and _has_left(window, *place)
        )
    return better if astray else None


def _better_centre(centre: Array, offset: Quantity, share: Array | float) -> tuple[Array, bool]:
    lack = np.where(np.greater(share, 0), offset.levels[0] / share, 0)
    beyond_rounding = abs(lack) > 1e-13 * abs(centre) + 1e-9 * abs(offset.levels).max(axis=0)
    far = lack**2 * share > offset.level_deviation[0] ** 2 / 2
    return centre + lack, bool((far & beyond_rounding).any())


def _is_blurred(window: Window) -> bool:
    ends = window.low, window.middle, window.high
    widest = np.max([own.largest - own.least for own in ends], axis=0)
    doubt = np.maximum(window.high.largest - window.low.least, window.span)
    return bool((2 * _CELLS_IN_A_SPAN * widest > doubt).any())


def _has_left(window: Window, threshold: Array, width: Array) -> bool:
    """Means are interpolated within a width of the threshold, but jump at an atom."""
    value = window.middle.value
    return bool(((abs(value - threshold) > width * (window.span > 0)) & (value < ENDLESS)).any())


def _better_place(window: Window, threshold: Array, width: Array) -> tuple[Array, Array]:
    near = np.clip(threshold, window.middle.least, window.middle.largest)
    most = _FARTHEST * np.maximum(width, abs(near - threshold))
    value = np.clip(window.middle.value, near - most, near + most)
    span = np.maximum(window.span, np.minimum(window.middle.largest - window.middle.least, most))
    return value, np.where(span > 0, np.minimum(span, most), width)
