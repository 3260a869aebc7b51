"""The data of a result, which its tables and its plots read. The stub declares these classes."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict

from ...common.description import Array
from .by_name import any_number, by_name

NOT_MET = "The tolerance is not met"  # begins the first note, which is also the warning
_BY_NAME = (
    *("mean", "stderr", "bias", "error", "variance"),
    *("default_atol", "quantiles", "axes", "curves"),
)
ByName = dict[str, Array]  # the stub lets a number stand for a name


class LevelSample(TypedDict):
    """One sample of a search. Its arrays are over the result's `times`."""

    level: int
    """Each has steps half as long as those of the one before."""
    kind: Literal["alone", "difference", "plain", "split", "witness"]
    """The level on a skeleton; it less the one before, on one skeleton; or it with none. The last
    two are populations of a rare event, that follow the learnt score or else explore too."""
    in_answer: bool
    """Whether it is one of those whose means add up to the result's."""
    paths: Array
    """How many reach each time."""
    steps: Array
    """The mean number that the level takes to reach each time."""
    work: int
    """The steps of all its paths, on both levels of a difference."""
    mean: ByName
    """Of the level, or of the difference."""
    stderr: ByName
    """The standard error of that mean."""
    variance: ByName
    """Of one path."""


class QuantileOf(TypedDict):
    """What an observable is a quantile of."""

    of: str
    """The expression, as messages quote it."""
    level: float
    """The probability."""


class RareEvent(TypedDict):
    """One value that was found by splitting."""

    observable: str
    """Its name."""
    time: float
    """Its output time."""
    reason: str
    """Why plain sampling would not do."""
    populations: int
    """The independent ones in the answer."""
    selections: int
    """In each."""
    window: list[float] | None
    """If the paths were followed only until they had settled: the span that stands for the rest."""
    rate: float | None
    """At which the paths leave from then on."""
    bound: float | None
    """If no path reached the event: a bound on its probability."""


class CurveOf(TypedDict):
    """What gives an observable its axis."""

    function: str
    """Such as "density"."""
    of: str
    """The expression, as messages quote it."""
    bare: bool
    """Whether the observable is just that, and no formula of it."""
    edges: list[float]
    """Of a histogram's bins. Anything else has none."""


@dataclass(repr=False, eq=False)
class ResultFields:
    """Each dict holds, by observable, an array over `times` and then over any axis."""

    times: Array
    """The output times, in the order given."""
    mean: ByName
    """The mean, or the value of a statistic."""
    stderr: ByName
    """Its standard error."""
    bias: ByName
    """The estimated size of the steps' bias; NaN unless the solver chose the steps."""
    error: ByName
    """The half-width at `confidence`, plus the bias where known."""
    paths: Array
    """Those behind each time's means, on all levels in the answer."""
    steps: Array
    """The mean number taken to reach each time, on the finest level."""
    total_steps: int
    """Of all paths, those of the search included."""
    confidence: float
    """The level of `error`."""
    converged: bool
    """False if the run ended short of its tolerance."""
    notes: list[str]
    """One for each cause of doubt."""
    seed: int
    """The one used."""
    options: dict[str, Any]
    """Keywords of `estimate` that repeat the run."""
    # Older pickles lack the rest.
    default_atol: dict[str, float] | None = None
    """The `atol` chosen for each observable that was given no tolerance."""
    statistics: list[str] | None = None
    """The observables that are no plain means."""
    fingerprint: str | None = None
    """Of the model, by which `reuse` knows it."""
    levels: list[LevelSample] = field(default_factory=list)
    """The samples of the search: single levels, then differences. See `level_table`."""
    quantiles: dict[str, QuantileOf] = field(default_factory=dict)
    """For each observable that is a quantile."""
    axes: dict[str, tuple[Array, ...]] = field(default_factory=dict)
    """By observable: the coordinates along each axis after the times. A bin's is its middle."""
    curves: dict[str, CurveOf] = field(default_factory=dict)
    """For each observable that has an axis."""
    stationary: bool = False
    """Whether it is of the long run. `times` is then [inf]."""
    rare: list[RareEvent] = field(default_factory=list)
    """The values that were found by splitting."""

    def __post_init__(self) -> None:
        self.axes = dict.fromkeys(self.mean, ()) | self.axes
        if not any_number(tuple(self.mean)):
            return
        holders: list[Any] = [vars(self), *self.levels]
        for holder in holders:
            for name in _BY_NAME:
                if (mapping := holder.get(name)) is not None:
                    holder[name] = by_name(mapping, mapping.values())

    def __setstate__(self, state: dict[str, Any]) -> None:
        lacking: dict[str, Any] = {
            "levels": [],
            "quantiles": {},
            "axes": {},
            "curves": {},
            "rare": [],
        }
        vars(self).update(lacking | state)
        self.__post_init__()


@dataclass(repr=False, eq=False)
class SweepFields:
    """Its values are by observable: arrays of the points' shape, then `times` and any axis."""

    times: Array
    """The output times, in the order given."""
    params: dict[str, Array]
    """The value of each swept parameter at each point."""
    initial: dict[str, Array]
    """The same for each swept start."""
    mean: ByName
    """The mean, or the value of a statistic. It is NaN at a point that has none."""
    stderr: ByName
    """Its standard error."""
    bias: ByName
    """The estimated size of the steps' bias; NaN unless the solver chose the steps."""
    error: ByName
    """The half-width at `confidence`, plus the bias where known."""
    converged: Array
    """By point: false if it failed, or ended short of its tolerance."""
    failures: dict[tuple[int, ...], str]
    """By the index of each point that failed: why."""
    notes: list[str]
    """Those of the points, each with the points that it concerns."""
    confidence: float
    """The level of `error`."""
    seed: int
    """The one used."""
    statistics: list[str]
    """The observables that are no plain means."""
    total_steps: int
    """Of all paths at all points."""
    axes: dict[str, tuple[Array, ...]]
    """By observable: the coordinates along each axis after the times."""
    curves: dict[str, CurveOf]
    """For each observable that has an axis."""
    stationary: bool
    """Whether it is of the long run. `times` is then [inf]."""
