"""Reads from a pilot's transitions what each adds to the answer, and how deep the event lies."""

import math
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from ...formulas.nearness import reads_the_past
from .coordinates import STOP, Aim, Coordinates
from .horizons import Exits, Horizon
from .population import Transitions
from .selection import ranked

_ENOUGH_HITS = 24  # transitions, from which the way to an event can be learnt
_NEGLECTED = 0.03  # the share of a mean that may lie deeper than the paths are spread
_NEAR_MISS = 0.05  # of the reward. It keeps the logarithm of the value smooth at the last time.
# Two pilots agree on a tail if their logarithms differ by less than this and so much of its depth.
_AGREEMENT = 3.0, 0.1
_MARGIN = 10  # on a bound, beyond that
_BURST = 0.05  # the most that a window has of the exits so far, if those came in a burst
_FRONT = 8  # paths of each pilot that must have passed a level


class Rewards(NamedTuple):
    """By transition, as logarithms."""

    logs: Array  # with some for coming near an event, the more so if none has reached it
    nearness: Array  # the latter alone, wherever a path is
    legs: Array  # of the transitions that are counted
    added: Array  # by those, with their weights
    missing: list[int]  # the aims that too few paths have reached
    depth: float  # to which the paths must be spread
    spread: float  # the e-folds over which the paths that make up the answer lie


def read_rewards(horizon: Horizon, layout: Coordinates, data: Transitions) -> Rewards:
    """Each mean counts in units of itself."""
    weights, counted = data.weights * data.likelihoods, data.counted
    sizes, lasting = _sizes(horizon, data), _after_any_burst(horizon, data)
    rewards, nearness, missing = np.zeros(len(weights)), np.zeros(len(weights)), []
    depths = [(0.0, 0.0)]
    for size in sizes:
        heeded = size * lasting[counted] if size[lasting[counted]].any() else size
        if (total := (heeded * weights[counted]).sum()) > 0:
            rewards[counted] += size / total
            depths.append(_depth_of(heeded, data))
    added = data.legs[counted], (rewards * weights)[counted]
    for k, aim in enumerate(layout.aims):
        hits = _hits(aim, k, horizon, data)
        if aim.root == STOP and layout.estimand.time == math.inf:
            hits = hits & lasting
        is_missing = np.count_nonzero(hits) < _ENOUGH_HITS
        missing += [k] * bool(is_missing)
        mass = weights[hits].sum()
        if horizon.is_steady or (is_missing and _at_any_time(aim, layout)):
            near = _nearness(data.ends[k], weights, mass)
            nearness += near
            rewards += is_missing * near
        elif counted.any():
            near = _nearness(data.ends[k, counted], weights[counted], mass)
            rewards[counted] += near * (1.0 if is_missing else _NEAR_MISS * (mass < 0.5))
    return Rewards(np.log(rewards), np.log(nearness), *added, missing, *max(depths))


def reached_depth(
    horizon: Horizon, layout: Coordinates, k: int, pilots: list[Transitions]
) -> float:
    """In e-folds: the tail of the level that is nearest an aim, of those that all pilots agree on.

    They must agree on each lower level too, or the paths are no longer true to their weights.
    """
    tails = []
    for data in pilots:
        rows = horizon.is_steady or _at_any_time(layout.aims[k], layout) or data.counted
        rows = np.broadcast_to(rows, data.counted.shape)
        margins, weights = data.ends[k, rows], (data.weights * data.likelihoods)[rows]
        ranking = ranked(margins, weights)
        tails.append((margins[ranking.order], ranking.beyond))
    if min([len(margins) for margins, _ in tails], default=0) <= _FRONT:
        return 0.0
    top = min(*[margins[_FRONT] for margins, _ in tails], 0)
    levels = np.append(np.quantile(tails[0][0], np.linspace(0, 1, 100)).clip(max=top), top)
    logs = np.log([beyond[(-own).searchsorted(-levels, "right") - 1] for own, beyond in tails])
    allowed = _AGREEMENT[0] - _AGREEMENT[1] * logs.max(axis=0).clip(max=0)
    sound = np.logical_and.accumulate(np.ptp(logs, axis=0) < allowed)
    return float(-logs.max(axis=0).min(where=sound, initial=0))


def bound_at(depth: float) -> float:
    """On the chance of an event that lies beyond such a level."""
    return math.exp(_AGREEMENT[0] - (1 - _AGREEMENT[1]) * depth) * _MARGIN


def _after_any_burst(horizon: Horizon, data: Transitions) -> Array:
    """By transition. Exits at the start may hide a far slower flux of the paths that stay."""
    if isinstance(horizon, Exits):
        late, exits = data.legs >= horizon.edges[0], data.weights * data.likelihoods * data.counted
        staying = data.weights[data.legs == horizon.edges[-1] - 1].sum()
        if exits[late].sum() < _BURST * min(exits.sum(), staying):
            return late
    return np.ones(len(data.legs), dtype=bool)


def _sizes(horizon: Horizon, data: Transitions) -> list[Array]:
    """By mean that the answer rests on, and by transition that is counted."""
    sizes = [np.ones(np.count_nonzero(data.counted))] * isinstance(horizon, Exits)
    for own, sources in zip(horizon.estimands, _by_estimand(horizon, data), strict=True):
        sizes += [*np.nan_to_num(own.sizes(sources[:, data.counted]), posinf=0)]
    return sizes


def _by_estimand(horizon: Horizon, data: Transitions) -> list[Array]:
    return np.split(data.sources, np.cumsum([len(own.columns) for own in horizon.estimands])[:-1])


def _hits(aim: Aim, k: int, horizon: Horizon, data: Transitions) -> Array:
    if aim.root == STOP:
        return data.counted
    own = horizon.estimands[-1]
    values = _by_estimand(horizon, data)[-1][own.roots.index(aim.root)]
    if not aim.side:
        return data.counted & (values != (0 if aim.is_rate else aim.usual))
    plan = own.model.plan
    thresholds = [
        aim.side * own.anchors[plan.quantiles[name].threshold]
        for name, (place, side, _) in own.tails.items()
        if (own.roots[place], side) == (aim.root, aim.side)
    ]
    return data.counted & (aim.side * values >= max(thresholds))


def _at_any_time(aim: Aim, layout: Coordinates) -> bool:
    return aim.root == STOP or reads_the_past(layout.estimand.model, (aim.root,))


def _nearness(margins: Array, weights: Array, of_hits: float) -> Array:
    """It falls twice as fast as the tail of the margin rises, so its mean lies at the front."""
    ranking = ranked(margins, weights)
    front = max(ranking.beyond[:_ENOUGH_HITS][-1], of_hits)
    return ranking.by_path(np.minimum(front / ranking.beyond, 1) ** 2 / front)


def _depth_of(size: Array, data: Transitions) -> tuple[float, float]:
    """Among the paths that are going at one time. Also the spread."""
    legs, weights = data.legs[data.counted], (data.weights * data.likelihoods)[data.counted]
    order = size.argsort()[::-1]
    shares = size * weights / (size * weights).sum()
    mass = np.log(weights[order].cumsum())
    deep, shallow = np.interp([_NEGLECTED, 0.8], shares[order].cumsum(), mass)
    by_leg = np.bincount(legs, shares)
    going = np.log(np.bincount(data.legs, data.weights)[legs])
    # An event that any of many legs may bring is rarer in each. Paths linger near it, though.
    dilution = max(-math.log(by_leg @ by_leg) - 2, 0)
    return float(shares @ going - deep + dilution), float(shallow - deep)
