"""Says when a path adds to the answer, and how what a population has left becomes a mean.

The paths are followed to the output time, or only until they have forgotten their start. In that
case they leave at a steady rate from then on, or else their averages are those of the long run.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ....common.description import Array
from ...formulas.nearness import States, are_final, may_become_final, states_read
from .estimand import Estimand
from .selection import thinned

_LATE_ENDS = 4096  # exits that a population's window stands for, each at a later time of its own
_LATEST = 80  # mean lifetimes
# The late exits are summed at these multiples of a rate, and interpolated to that of all paths.
_NODES = 0.25 * np.arange(-2, 3)

Sample = tuple[Array, Array]  # the sources of some paths, and their weights


class Ends(NamedTuple):
    """Paths where they added to the answer. The last axis is by path."""

    times: Array
    weights: Array
    rows: Array  # the states that the horizon reads, or else the sources

    @classmethod
    def none(cls, rows: int) -> "Ends":
        """With no path."""
        return cls(np.empty(0), np.empty(0), np.empty((rows, 0)))

    def of(self, chosen: Array) -> "Ends":
        """Some of them."""
        return Ends(*[part[..., chosen] for part in self])


class Harvest(NamedTuple):
    """What one population has left."""

    ends: Ends
    last: Ends  # the paths that were still going after the last leg
    alive: Array  # their weight at the start, and after each leg
    means: Array  # by integral: its mean among them at those times


@dataclass(frozen=True)
class Horizon:
    """The paths are followed to the one output time, or until their values are final."""

    estimands: tuple[Estimand, ...]
    times: Array  # the start, then the end of each leg

    integrals = tuple[int, ...]()  # the states that grow at a steady rate
    takes_rates = False
    is_steady = False  # one score serves at all times
    with_usual = True  # what most paths give is not summed

    class Counts(NamedTuple):
        """At the end of a leg, by path."""

        counted: Array
        leaving: Array
        rows: list[Array]  # as in `Ends`

    @functools.cached_property
    def roots(self) -> tuple[int, ...]:
        """Of all sources."""
        return tuple(dict.fromkeys([root for own in self.estimands for root in own.roots]))

    @functools.cached_property
    def read(self) -> list[int]:
        """The states that it needs."""
        return states_read(self.estimands[0].model, self.roots)

    @functools.cached_property
    def source_count(self) -> int:
        """Of all estimands."""
        return sum([len(own.columns) for own in self.estimands])

    @property
    def row_count(self) -> int:
        """Of `Ends`."""
        return len(self.read)

    def counts(
        self, earlier: States, states: States, then: float, now: float, paths: int
    ) -> "Horizon.Counts":
        """For paths that have gone from `then` to `now`."""
        final = np.full(paths, now == self.times.item(-1) and not self.is_steady)
        if not final[0] and may_become_final(self.estimands[0].model, self.roots):
            final = self._are_final(states, now) | final
        return self.Counts(final, final, [states[i] for i in self.read])

    def condensed(self, ends: Ends) -> Ends:
        """Those of one leg, with any that add the same taken together."""
        return ends

    def sources(self, ends: Ends) -> list[Array]:
        """By estimand, source and path."""
        states = dict(zip(self.read, ends.rows, strict=True))
        return [own.sources(states, len(ends.weights)) for own in self.estimands]

    def samples(self, harvest: Harvest, random: "np.random.Generator") -> list[Sample]:
        """By estimand: paths with its law."""
        return [(sources, harvest.ends.weights) for sources in self.sources(harvest.ends)]

    def anchored(self, harvests: list[Harvest], random: "np.random.Generator") -> Self:
        """With the anchors that these populations show."""
        samples = zip(*[self.samples(harvest, random) for harvest in harvests], strict=True)
        estimands = []
        for own, parts in zip(self.estimands, samples, strict=True):
            sources, weights = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
            estimands.append(own.anchored(sources, weights / len(harvests), self.with_usual))
        return dataclasses.replace(self, estimands=tuple(estimands))

    def root_mean_squares(self, harvests: list[Harvest], random: "np.random.Generator") -> Array:
        """By estimand and row, of one path. For a statistic it is the value itself."""
        samples = zip(*[self.samples(harvest, random) for harvest in harvests], strict=True)
        sums = np.mean([self.sums(harvest, random) for harvest in harvests], axis=0)
        values, sizes = iter(abs(self.values(sums[:, None])[:, 0])), []
        for own, parts in zip(self.estimands, samples, strict=True):
            squares = iter(np.mean([sources**2 @ weights for sources, weights in parts], axis=0))
            for row, value in zip(own.rows, values, strict=False):
                sizes.append(value if own.model.statistical[row] else math.sqrt(next(squares)))
        return np.array(sizes)

    def sums(self, harvest: Harvest, random: "np.random.Generator") -> Array:
        """Numbers whose means over many populations give the answer."""
        return self._summed(harvest.ends)

    def feature_sums(self, sums: Array, half: int | None = None) -> Array:
        """From such means, which have a further axis. One `half` of a window may stand for it."""
        return sums

    def values(self, sums: Array, half: int | None = None) -> Array:
        """By estimand and row, with that further axis."""
        parts = self._by_estimand(self.feature_sums(sums, half))
        return np.concatenate([own.values(part) for own, part in parts])

    def is_astray(self, sums: Array) -> bool:
        """Whether these means are too far from the anchors."""
        return any(own.is_astray(part) for own, part in self._by_estimand(self.feature_sums(sums)))

    @functools.cached_property
    def _feature_counts(self) -> list[int]:
        return [len(own.features(np.zeros((len(own.columns), 0)))) for own in self.estimands]

    def _by_estimand(self, sums: Array) -> "zip[tuple[Estimand, Array]]":
        parts = np.split(sums, np.cumsum(self._feature_counts[:-1], dtype=int))
        return zip(self.estimands, parts, strict=True)

    def _features(self, ends: Ends) -> Array:
        pairs = zip(self.estimands, self.sources(ends), strict=True)
        return np.concatenate([own.features(sources) for own, sources in pairs])

    def _summed(self, ends: Ends) -> Array:
        return (self._features(ends) * ends.weights).sum(axis=1)

    def _are_final(self, states: States, now: float) -> Array:
        final = np.True_
        for own in self.estimands:
            final = final & are_final(own.model, own.parameters, own.roots, states, (now, own.time))
        return final  # type: ignore[return-value]


@dataclass(frozen=True)
class Blind(Horizon):
    """For a survey. Nothing is summed, since there may be no anchors yet."""

    kept: tuple[int, ...] = ()  # states, beside those that the sources need
    is_steady: bool = False
    paths_leave: bool = True

    @functools.cached_property
    def read(self) -> list[int]:
        """With those that are kept."""
        return sorted({*states_read(self.estimands[0].model, self.roots), *self.kept})

    def sums(self, harvest: Harvest, random: "np.random.Generator") -> Array:
        """None."""
        return np.empty(0)

    def _are_final(self, states: States, now: float) -> Array:
        return super()._are_final(states, now) & self.paths_leave


@dataclass(frozen=True)
class Window(Horizon):
    """The second half of the legs is a window, by which the paths have forgotten their start."""

    period: float = 0.0  # of any forcing. A quarter of the legs spans whole ones.
    is_steady = True

    @property
    def edges(self) -> list[int]:
        """The places among `times` of the window's start, its middle and its end."""
        legs = len(self.times) - 1
        return [legs // 2, 3 * legs // 4, legs]

    def _in_half(self, ends: Ends, half: int) -> Ends:
        first, last = self.times[self.edges[half : half + 2]]
        return ends.of((ends.times > first) & (ends.times <= last))


@dataclass(frozen=True)
class LongRun(Window):
    """Each path adds to an average after each leg in the window."""

    takes_rates = True

    @property
    def row_count(self) -> int:
        """They are the sources."""
        return self.source_count

    def counts(
        self, earlier: States, states: States, then: float, now: float, paths: int
    ) -> Horizon.Counts:
        """None leaves."""
        rows, counted = [np.zeros(paths)] * self.source_count, now > self.times[self.edges[0]]
        if counted:
            (own,) = self.estimands
            rows = [*own.sources(states, paths, now)]
            if any(rates := [is_rate for _, is_rate in own.columns]):
                changes = (rows - own.sources(earlier, paths, then)) / (now - then)
                rows = [*np.where(np.array(rates)[:, None], changes, rows)]
        return self.Counts(np.full(paths, counted), np.zeros(paths, dtype=bool), rows)

    def condensed(self, ends: Ends) -> Ends:
        """With one for all whose sources are 0, as most are."""
        empty = np.count_nonzero(ends.rows, axis=0) == 0
        first, weights = empty.argmax(), ends.weights.copy()
        if empty[first]:
            weights[first], empty[first] = weights[empty].sum(), False
        return ends._replace(weights=weights).of(~empty)

    def sources(self, ends: Ends) -> list[Array]:
        """They are the rows."""
        return [ends.rows]

    def samples(self, harvest: Harvest, random: "np.random.Generator") -> list[Sample]:
        """Of the whole window."""
        return [(harvest.ends.rows, harvest.ends.weights / harvest.ends.weights.sum())]

    def sums(self, harvest: Harvest, random: "np.random.Generator") -> Array:
        """By half: the weight, then the features."""
        halves = [self._in_half(harvest.ends, half) for half in (0, 1)]
        return np.concatenate([[own.weights.sum(), *self._summed(own)] for own in halves])

    def feature_sums(self, sums: Array, half: int | None = None) -> Array:
        """Over the weight."""
        halves = sums.reshape(2, -1, sums.shape[1])
        total = halves.sum(axis=0) if half is None else halves[half]
        return total[1:] / total[0]


@dataclass(frozen=True)
class Exits(Window):
    """Paths leave as their values become final, and after the window they do so at a steady rate.

    That rate is the window's flux over its mean weight, which is Hill's relation. The time of a
    later exit is exponential, and all else about it is as about one in the window.
    """

    integrals: tuple[int, ...] = ()
    rate: float = math.nan  # about the true one
    with_usual: bool = True

    def anchored(self, harvests: list[Harvest], random: "np.random.Generator") -> Self:
        """With their rate too."""
        flows = np.sum([self._flow(own, half) for own in harvests for half in (0, 1)], axis=0)
        return Horizon.anchored(
            dataclasses.replace(self, rate=float(self._rate(*flows))), harvests, random
        )

    def samples(self, harvest: Harvest, random: "np.random.Generator") -> list[Sample]:
        """The exits so far, later ones, and the paths that outlast the output time."""
        exits = harvest.ends.of(harvest.ends.times > self.times[self.edges[0]])
        late, delays = self._postponed(exits, harvest, random)
        weights = late.weights * self._density(delays, self.rate)
        weights *= harvest.alive[-1] / (weights.sum() or 1)
        parts = zip(*map(self.sources, (harvest.ends, late)), self._lasting(harvest), strict=True)
        return [
            (
                np.concatenate([early, later, lasting], axis=1),
                np.concatenate(
                    [
                        harvest.ends.weights,
                        weights * (late.times <= own.time),
                        harvest.last.weights * self._survival(own.time, self.rate),
                    ]
                ),
            )
            for own, (early, later, lasting) in zip(self.estimands, parts, strict=True)
        ]

    def sums(self, harvest: Harvest, random: "np.random.Generator") -> Array:
        """The features of the exits so far, and of the paths that are left; their weight; and by
        half, the flux, the weight that it came from, and the later exits' features at each node.
        """
        pairs = zip(self.estimands, self._lasting(harvest), strict=True)
        lasting = np.concatenate([own.features(sources) for own, sources in pairs])
        sums = [self._summed(harvest.ends), (lasting * harvest.last.weights).sum(axis=1)]
        sums.append(harvest.alive[-1:])
        for half in 0, 1:
            flow = self._flow(harvest, half)
            late, delays = self._postponed(self._in_half(harvest.ends, half), harvest, random)
            features = np.where(late.times <= self._output_times, self._features(late), 0)
            sums.append(np.array(flow))
            for node in _NODES:
                weights = late.weights * self._density(delays, self.rate * math.exp(node))
                sums.append((features * weights).sum(axis=1) * (flow[0] / (weights.sum() or 1)))
        return np.concatenate(sums)

    def feature_sums(self, sums: Array, half: int | None = None) -> Array:
        """At the rate of all these paths."""
        count = sum(self._feature_counts)
        early, lasting, alive = sums[:count], sums[count : 2 * count], sums[2 * count]
        total = self._window_of(sums, half)
        rate, by_node = self._rate(*total[:2]), total[2:].reshape(len(_NODES), count, -1)
        place = np.clip(np.nan_to_num(np.log(rate / self.rate)), 2 * _NODES[0], 2 * _NODES[-1])
        late = sum(
            own * math.prod([(place - other) / (node - other) for other in _NODES if other != node])
            for node, own in zip(_NODES, by_node, strict=True)
        )
        late = np.where(total[0] > 0, alive * late / total[0], np.where(alive > 0, np.nan, 0))
        return early + late + np.nan_to_num(lasting * self._survival(self._output_times, rate))

    def is_astray(self, sums: Array) -> bool:
        """Or from the rate."""
        shift = abs(np.log(self.rate_of(sums) / self.rate))
        return bool(shift > _NODES[-1]) or super().is_astray(sums)

    def rate_of(self, sums: Array) -> float:
        """At which the paths leave."""
        return float(self._rate(*self._window_of(sums, None)[:2]).item(0))

    @property
    def _output_times(self) -> Array:
        """By feature, as a column."""
        return np.repeat([own.time for own in self.estimands], self._feature_counts)[:, None]

    def _window_of(self, sums: Array, half: int | None) -> Array:
        halves = sums[2 * sum(self._feature_counts) + 1 :].reshape(2, -1, sums.shape[1])
        return halves.sum(axis=0) if half is None else halves[half]

    def _flow(self, harvest: Harvest, half: int) -> tuple[float, float]:
        """The weight that left, and the sum of that which began each leg."""
        first, last = self.edges[half : half + 2]
        return self._in_half(harvest.ends, half).weights.sum(), harvest.alive[first:last].sum()

    def _rate(self, flux: Array, exposed: Array) -> Array:
        return -np.log1p(-np.minimum(flux / exposed, 0.99)) / (self.times[-1] - self.times[-2])

    def _survival(self, time: Array | float, rate: Array | float) -> Array:
        return np.where(np.isfinite(time), np.exp(-rate * (time - self.times[-1])), 0.0)

    def _postponed(
        self, exits: Ends, harvest: Harvest, random: "np.random.Generator"
    ) -> tuple[Ends, Array]:
        """Copies of some exits at times after the window, and how long after.

        Half of those delays are exponential. The others are even in their logarithm, so that an
        early time and a late one are resolved as well.
        """
        if not (len(exits.weights) and self.rate > 0):
            return exits.of(np.arange(0)), np.empty(0)
        places, factors = thinned(exits.weights, 1 + 0 * exits.weights, _LATE_ENDS, random.random())
        shares = (np.arange(_LATE_ENDS // 2) + random.random(_LATE_ENDS // 2)) / (_LATE_ENDS // 2)
        shortest, longest = self._delays
        delays = [-np.log1p(-shares) / self.rate, shortest * (longest / shortest) ** shares]
        delay, exits = random.permutation(np.concatenate(delays)), exits.of(places)
        # An exit came on average in the middle of its leg.
        shifts = self.times[-1] + delay - exits.times + (self.times[-1] - self.times[-2]) / 2
        if self.period:
            shifts = self.period * np.round(shifts / self.period)
        model = self.estimands[0].model
        clocks = [flag - 1 for flag in model.first_times] + [model.stop_time]
        rows = self._grown(exits.rows, harvest, shifts)
        for k, i in enumerate(self.read):
            if i in clocks:  # one that was set before the window is no time of this exit
                rows[k] += np.where(rows[k] > self.times[self.edges[0]], shifts, 0)
        return Ends(self.times[-1] + delay, factors * exits.weights, rows), delay

    @property
    def _delays(self) -> tuple[float, float]:
        return min(self.times[-1] - self.times[-2], 1e-3 / self.rate), _LATEST / self.rate

    def _density(self, delays: Array, rate: float) -> Array:
        """Of these delays at this rate, over that from which they were drawn."""
        if not len(delays):
            return delays
        shortest, longest = self._delays
        even = ((delays > shortest) & (delays < longest)) / (delays * np.log(longest / shortest))
        return 2 * rate * np.exp(-rate * delays) / (self.rate * np.exp(-self.rate * delays) + even)

    def _grown(self, rows: Array, harvest: Harvest, shifts: Array | float) -> Array:
        """With each integral as it would be that much later."""
        (first, _, last), rows = self.edges, rows.copy()
        for i, means in zip(self.integrals, harvest.means, strict=True):
            speed = (means[last] - means[first]) / (self.times[last] - self.times[first])
            rows[self.read.index(i)] += speed * shifts
        return rows

    def _lasting(self, harvest: Harvest) -> list[Array]:
        """By estimand: the sources of the paths that are left, if they last until its time."""
        found, last = [], harvest.last
        for own in self.estimands:
            if own.time == math.inf:
                found.append(np.zeros((len(own.columns), len(last.weights))))
                continue
            rows = self._grown(last.rows, harvest, own.time - self.times[-1])
            found.append(own.sources(dict(zip(self.read, rows, strict=True)), len(last.weights)))
        return found
