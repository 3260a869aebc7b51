"""Times rivals in turn, so that a change in the machine's load falls on all of them alike."""

import statistics
import time
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple, TypeVar

Key = TypeVar("Key", bound=Hashable)


class Target(NamedTuple):
    """One row of the summary."""

    what: str
    measured: float
    bound: float
    at_least: bool

    def __str__(self) -> str:
        met = self.measured >= self.bound if self.at_least else self.measured <= self.bound
        relation = "≥" if self.at_least else "≤"
        return row(
            self.what,
            f"{self.measured:.3g}",
            f"{relation} {self.bound:g}",
            "yes" if met else "**no**",
        )


def unit_costs(jobs: Mapping[Key, Callable[[], float]], rounds: int = 9) -> dict[Key, float]:
    """The median seconds per unit of work. Each job returns how many units it did."""
    costs: dict[Key, list[float]] = {key: [] for key in jobs}
    for _ in range(rounds):
        for key, job in jobs.items():
            began = time.perf_counter()
            units = job()
            costs[key].append((time.perf_counter() - began) / units)
    return {key: statistics.median(own) for key, own in costs.items()}


def row(*cells: object) -> str:
    """One row of a Markdown table."""
    return "| " + " | ".join(map(str, cells)) + " |"


def heading(*cells: str) -> str:
    """The head of a Markdown table, after a blank line."""
    return f"\n{row(*cells)}\n{row(*['---'] * len(cells))}"
