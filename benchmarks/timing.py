"""Times rivals in turn, so that a change in the machine's load falls on all of them alike."""

import functools
import resource
import statistics
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple, TypeVar

Key = TypeVar("Key", bound=Hashable)
Outcome = TypeVar("Outcome")
Average = Callable[[Sequence[float]], float]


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


class Seconds(NamedTuple):
    """CPU time is less disturbed by other load, but does not show what runs in parallel."""

    wall: float
    cpu: float  # of this process and of its children that have ended

    def since(self, began: "Seconds") -> "Seconds":
        """The time between two readings of `clock`."""
        return Seconds(self.wall - began.wall, self.cpu - began.cpu)


def clock() -> Seconds:
    """A reading, from an arbitrary origin."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Seconds(time.perf_counter(), time.process_time() + children.ru_utime + children.ru_stime)


def summarise(times: Sequence[Seconds], average: Average = statistics.median) -> Seconds:
    """The average on each clock."""
    return Seconds(*map(average, zip(*times, strict=True)))


def in_turn(jobs: Mapping[Key, Callable[[], Outcome]], rounds: int) -> dict[Key, list[Outcome]]:
    """What each job returned in each round."""
    outcomes: dict[Key, list[Outcome]] = {key: [] for key in jobs}
    for _ in range(rounds):
        for key, job in jobs.items():
            outcomes[key].append(job())
    return outcomes


def seconds_per_unit(
    jobs: Mapping[Key, Callable[[], float]], rounds: int, average: Average = statistics.median
) -> dict[Key, Seconds]:
    """Each job returns how many units of work it did."""

    def timed(job: Callable[[], float]) -> Seconds:
        began = clock()
        units = job()
        return Seconds(*(seconds / units for seconds in clock().since(began)))

    times = in_turn({key: functools.partial(timed, job) for key, job in jobs.items()}, rounds)
    return {key: summarise(times[key], average) for key in jobs}


def unit_costs(jobs: Mapping[Key, Callable[[], float]], rounds: int = 9) -> dict[Key, float]:
    """The median wall time per unit of work."""
    return {key: seconds.wall for key, seconds in seconds_per_unit(jobs, rounds).items()}


def row(*cells: object) -> str:
    """One row of a Markdown table."""
    return "| " + " | ".join(map(str, cells)) + " |"


def heading(*cells: str) -> str:
    """The head of a Markdown table, after a blank line."""
    return f"\n{row(*cells)}\n{row(*['---'] * len(cells))}"
