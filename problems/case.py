"""A problem with its true values, and how a solver is run on it."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sdegen import SDE

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"

Times = list[float] | Literal["stationary"]


@dataclass(frozen=True)
class Case:
    """A model, the keywords that select one problem from it, and that problem's true means."""

    model: SDE | Path
    times: Times
    truth: Mapping[str, list[float]]  # by observable, then flat: by time, then along its axis
    keywords: Mapping[str, Any] = field(default_factory=dict)
    uncertainty: float | list[float] = 0.0  # of the true values
    # What its tolerance is passed as. Under None it is withheld, and judges the solver's default.
    tolerance_keyword: Literal["atol", "rtol"] | None = "atol"
    note: str = ""  # words of a note that it must draw. Any other note is unwanted.
    may_doubt: bool = False  # no sample could be sure of it, so a run with any note passes
    floor: float = 0.0  # a relative tolerance is of each value plus this, for tails near 0


def as_lists(truth: Mapping[str, ArrayLike]) -> dict[str, list[float]]:
    """True values in the form that a case holds."""
    return {name: np.ravel(values).tolist() for name, values in truth.items()}


def case_of_observables(
    model: SDE | Path, times: Times, truth: Mapping[str, ArrayLike], **keywords: Any
) -> Case:
    """The observables that `truth` names. Their sizes differ, so the tolerance is relative."""
    keywords["observables"] = list(truth)
    return Case(model, times, as_lists(truth), keywords, tolerance_keyword="rtol")


def case_of_curves(
    model: SDE | Path, times: Times, truth: Mapping[str, ArrayLike], **keywords: Any
) -> Case:
    """Likewise, but the tolerance is absolute, as a curve's tails may be near 0."""
    return replace(case_of_observables(model, times, truth, **keywords), tolerance_keyword="atol")


def solve(solver: Any, case: Case, tolerance: float, **keywords: Any) -> Any:
    """With no step settings."""
    goal = {case.tolerance_keyword: tolerance} if case.tolerance_keyword else {}
    if case.floor:
        goal["atol"] = case.floor * tolerance
    return solver.estimate(case.times, **goal, **case.keywords, **keywords)


def entries(values: Mapping[str, ArrayLike], case: Case) -> np.ndarray:
    """A row for each observable of the case, or for each entry of its axis. Columns are times."""
    count = 1 if isinstance(case.times, str) else len(case.times)
    return np.vstack([np.reshape(values[name], (count, -1)).T for name in case.truth])


def errors(result: Any, case: Case) -> np.ndarray:
    """The distance from the truth, by entry and time."""
    return abs(entries(result.mean, case) - entries(case.truth, case))


class LazyCases(Mapping[str, Case]):
    """Cases by name, each made at its first use."""

    def __init__(self, builders: Mapping[str, Callable[[], Case]]) -> None:
        self._builders = {name: functools.cache(build) for name, build in builders.items()}

    def __getitem__(self, name: str) -> Case:
        return self._builders[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._builders

    def __iter__(self) -> Iterator[str]:
        return iter(self._builders)

    def __len__(self) -> int:
        return len(self._builders)
