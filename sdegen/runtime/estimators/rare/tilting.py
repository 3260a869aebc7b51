"""Favours what no copying of paths can reach: one far draw, or one very slow jump.

See templates/engine/tilting.pxi for the kernel's part.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import Settings
from ....common.schemes import SCHEME_NAMES
from ...formulas.nearness import States
from ...paths.population import Population
from ...records.model import Model, cached

# The share of the paths that are favoured in one leg is also about the variance that this adds to a
# weight. So it is this number over the legs, within these limits.
_ADDED_VARIANCE, _FAVOURED = 8.0, (0.01, 0.25)
_MOST_STRETCHED = 0.5  # of the draws
_READINGS = 4  # of a rate that varies in time, between two stops


class Tilt(NamedTuple):
    """Each is 0 where it is not needed."""

    starts: float = 0.0
    events: float = 0.0
    least_rate: float = 0.0

    def of(self, settings: Settings) -> Settings:
        """With it."""
        return settings.stepping(
            stretched_starts=self.starts,
            stretched_events=self.events,
            least_jump_rate=self.least_rate,
        )

    def hasten_jumps(
        self,
        paths: Population,
        states: States,
        parents: Array,
        leg: Settings,
        random: "np.random.Generator",
    ) -> None:
        """Give some of the new waits a length that runs out within the leg."""
        model, span = paths.model, leg.stops.item(-1) - leg.stops.item(0)
        leaps = SCHEME_NAMES[leg.stepper.scheme] == "leap"
        if not self.least_rate or (model.exact_jumps and not leaps):
            return
        if leaps:  # the kernel would draw them itself
            paths.field("waits")[:] = 1
            paths.field("countdown")[:] = random.exponential(size=(len(parents), model.processes))
        waits = (
            paths.field("countdown").T if leaps else [paths.field("x")[:, i] for i in model.waits]
        )
        share = min(self.least_rate * span, _FAVOURED[1])
        for wait, rate in zip(waits, rates_of(model, leg, states), strict=True):
            reach = span * np.broadcast_to(rate, len(parents))[parents]
            if not (slow := (reach > 0) & (reach < share)).any():
                continue
            uniform = random.random(len(parents))
            wait[:] = np.where(slow & (uniform < share), uniform / share * reach, wait)
            density = 1 - share + np.where(wait < reach, share / reach * np.exp(wait), 0)
            paths.field("likelihood")[slow, 0] /= density[slow]


NO_TILT = Tilt()


def tilt_for(model: Model, times: Array, draw_rate: float, least_rates: Array) -> Tilt:
    """For legs between these times, from how often a path's events draw, and each process's least
    rate that is not 0.
    """
    span = float(np.median(np.diff(times)))
    share = float(np.clip(_ADDED_VARIANCE / (len(times) - 1), *_FAVOURED))
    slow = np.count_nonzero(least_rates * span < share / 4)
    starts = (model.start_draws - len(model.waits)) * any(model.random_initial[: model.visible])
    draws = max(draw_rate * span, share * bool(slow), 1e-9)
    return Tilt(
        starts=_MOST_STRETCHED / starts if starts > 0 else 0.0,
        events=min(share / draws, _MOST_STRETCHED) * (model.events_draw or model.jumps_draw),
        least_rate=share / (slow * span) if slow else 0.0,
    )


def rates_of(model: Model, leg: Settings, states: States) -> list[Any]:
    """By process: its mean over a leg, at these states. A brief pulse has stops of its own."""
    graph, stops = model.graph, leg.stops
    edges = stops[[0, -1]]
    if _rates_read_time(model):
        edges = np.interp(np.arange(0, len(stops) - 0.9, 1 / _READINGS), range(len(stops)), stops)
    means: list[Any] = [0.0] * len(graph.rates)
    for start, end in itertools.pairwise(edges.tolist()):
        values = graph.evaluate(graph.rates, leg.parameters, (start + end) / 2, states)
        share = (end - start) / (stops[-1] - stops[0])
        means = [mean + share * values[rate] for mean, rate in zip(means, graph.rates, strict=True)]
    return means


@cached
def _rates_read_time(model: Model) -> bool:
    return bool(model.graph.variables(model.graph.rates, ("time",)))
