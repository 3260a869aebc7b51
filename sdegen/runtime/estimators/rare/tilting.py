"""Favours what no copying of paths can reach: one far draw, or one very slow jump.

See templates/engine/tilting.pxi for the kernel's part.
"""

from typing import Any, NamedTuple

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import Parameters, Settings
from ...formulas.nearness import States
from ...paths.population import Population
from ...records.model import Model

# The share of the paths that are favoured in one leg, by either means. It is also about the
# variance that this adds to a weight, where a leg's own noise adds 1.
_FAVOURED = 0.03
_OF_STARTS, _MOST_OF_EVENTS = 0.5, 0.2
_SLOW = 3e-3  # jumps in a leg. A population meets a process that is faster by itself.
_ROOM = 2.0  # times its present rate, up to which a hastened process is sure to jump in its leg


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

    def read(self, model: Model) -> list[int]:
        """The states that it needs."""
        return model.graph.states_in(model.graph.rates) if self.least_rate else []

    def hasten_jumps(
        self,
        paths: Population,
        states: States,
        parents: Array,
        at: tuple[Parameters, float, float],
        random: "np.random.Generator",
    ) -> None:
        """Give some of the new waits a length that runs out within the leg."""
        model, (parameters, now, span) = paths.model, at
        if not self.least_rate or model.exact_jumps:
            return
        share = min(self.least_rate * span, _FAVOURED)
        for i, rate in zip(model.waits, _rates(model, parameters, now + span / 2, states), strict=True):
            reach = _ROOM * span * np.broadcast_to(rate, len(parents))[parents]
            if not (slow := (reach > 0) & (reach < share)).any():
                continue
            wait, uniform = paths.field("x")[:, i], random.random(len(parents))
            wait[:] = np.where(slow & (uniform < share), uniform / share * reach, wait)
            density = 1 - share + np.where(wait < reach, share / reach * np.exp(wait), 0)
            paths.field("likelihood")[slow, 0] /= density[slow]


def tilt_for(model: Model, draws: float, slow_processes: int, span: float) -> Tilt:
    """For legs of this span, in each of which a path's events draw about so often."""
    starts = model.start_draws - len(model.waits)
    return Tilt(
        starts=_OF_STARTS / starts if starts > 0 and any(model.random_initial[: model.visible]) else 0,
        events=min(_FAVOURED / max(draws, 1e-9), _MOST_OF_EVENTS) * bool(model.events_draw or model.processes),
        least_rate=_FAVOURED / (slow_processes * span) if slow_processes else 0.0,
    )


def slow_processes(paths: Population, parameters: Parameters, times: Array) -> set[int]:
    """Those that can jump in some of these paths, and hardly would in a leg between these times."""
    model, states = paths.model, paths.field("x").T
    if not (model.processes and states.size):
        return set()
    found, spans = set(), np.diff(times)
    for k in np.linspace(0, len(spans) - 1, 5).astype(int).tolist():
        rates = _rates(model, parameters, times[k] + spans[k] / 2, states)
        found |= {j for j, own in enumerate(rates) if np.any((own > 0) & (own * spans[k] < _SLOW))}
    return found


def _rates(model: Model, parameters: Parameters, now: float, states: Any) -> list[Any]:
    values = model.graph.evaluate(model.graph.rates, parameters, now, states)
    return [values[rate] for rate in model.graph.rates]
