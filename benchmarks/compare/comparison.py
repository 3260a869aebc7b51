"""What is to be compared, and the table of ratios that each part prints."""

import statistics
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.history import ROOT, checkout
from benchmarks.timing import Seconds, Target, heading, row

_CLOCKS = "wall", "CPU"  # in the order of `Seconds`
_UNITS = {"s": 1, "ms": 1e3, "ns": 1e9}


class Comparison(NamedTuple):
    """The choices of the command line."""

    commit: str
    only: list[str]
    rounds: int | None

    @property
    def packages(self) -> dict[str, Path]:
        """Where each side's sdegen is."""
        return {"now": ROOT, "then": checkout(self.commit)}

    def chosen(self, names: Iterable[str]) -> list[str]:
        """Those that `--only` leaves."""
        return [name for name in names if any(word in name for word in self.only or [""])]


class RatioTable:
    """Prints each row as it is measured, and keeps its ratios for the targets."""

    def __init__(self, title: str, unit: str, rival: str, *extra_columns: str) -> None:
        self.title, self.scale = title, _UNITS[unit]
        self.ratios: list[list[float]] = []
        self.columns = [
            f"{clock}: {column}"
            for clock in _CLOCKS
            for column in (f"now, {unit}", f"{rival}, {unit}", "ratio")
        ]
        self.columns += extra_columns

    def add(self, name: str, now: Seconds, rival: Seconds, *extra_cells: str) -> None:
        """A ratio below 1 says that the working tree is faster."""
        if not self.ratios:
            print(heading(self.title, *self.columns))
        self.ratios.append([ours / theirs for ours, theirs in zip(now, rival, strict=True)])
        cells = [
            f"{number:.3g}" if number < 999 else f"{number:,.0f}"
            for ours, theirs in zip(now, rival, strict=True)
            for number in (self.scale * ours, self.scale * theirs, ours / theirs)
        ]
        print(row(name, *cells, *extra_cells), flush=True)

    def mean_at_most(self, bound: float) -> Iterator[Target]:
        """A target on the geometric mean of the ratios, for each clock."""
        return self._targets(statistics.geometric_mean, "geometric mean", bound)

    def each_at_most(self, bound: float) -> Iterator[Target]:
        """A target on the largest ratio, for each clock."""
        return self._targets(max, "worst", bound)

    def _targets(self, summary: Callable[..., float], label: str, bound: float) -> Iterator[Target]:
        scope = f" ({label} of {len(self.ratios)})" if len(self.ratios) > 1 else ""
        for clock, ratios in zip(_CLOCKS, zip(*self.ratios, strict=True), strict=False):
            yield Target(
                f"{self.title}: ratio of {clock} time{scope}", summary(ratios), bound, False
            )
