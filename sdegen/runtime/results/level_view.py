"""What the table and the plot of the levels share: what to show, and what to call it."""

import copy
import math
import numbers
from typing import Any

import numpy as np

from ...common.names import find_name, suggestion
from .fields import LevelSample, RareEvent, ResultFields
from .table import was_searched


def chosen_names(result: ResultFields, observable: Any) -> list[str]:
    """That one, or all."""
    if observable is None:
        return [*result.mean]
    if (name := find_name(observable, result.mean.keys())) is None:
        raise ValueError(
            f"The result has no observable {observable!r}. {suggestion(observable, [*result.mean])}"
        )
    return [name]


def chosen_time(result: ResultFields, time: Any) -> int:
    """The place of the nearest output time, or of the latest."""
    if time is not None and not isinstance(time, numbers.Real):
        raise TypeError(f"time must be one of the result's times, not {time!r:.80}.")
    if time is None or time == math.inf:
        return int(result.times.argmax())
    if not math.isfinite(time):
        raise ValueError(f"time must be one of the result's times, not {time}.")
    return int(abs(result.times - float(time)).argmin())


def chosen_entry(result: ResultFields, name: str, k: int) -> tuple[int, ...]:
    """The index of an observable's value at that time. Along an axis, it has the largest error."""
    errors = np.nan_to_num(result.error[name][k])
    return k, *map(int, np.unravel_index(errors.argmax(), errors.shape))


def label(sample: LevelSample) -> str:
    """Such as "2", "2 - 1" or "2 plain"."""
    ending = {"alone": "", "difference": f" - {sample['level'] - 1}"}
    return f"{sample['level']}{ending.get(sample['kind'], ' ' + sample['kind'])}"


def for_one_mean(result: ResultFields, name: str, k: int) -> ResultFields:
    """With the samples of one observable at one time. Those of a rare question have their own."""
    if not result.rare:
        return result
    view = copy.copy(result)
    view.levels = [own for own in result.levels if name in own["mean"] and own["paths"][k]]
    view.paths, view.steps = result.paths.copy(), result.steps.copy()
    if own := [sample for sample in view.levels if sample["in_answer"]]:
        view.paths[k], view.steps[k] = sum(each["paths"][k] for each in own), own[-1]["steps"][k]
    return view


def rare_event(result: ResultFields, name: str, k: int) -> RareEvent | None:
    """If that value was found by splitting."""
    place = name, result.times[k]
    return next((own for own in result.rare if (own["observable"], own["time"]) == place), None)


def shares_of_work(result: ResultFields) -> list[float]:
    """Each sample's, and last that of the steps which belong to none."""
    works = [sample["work"] for sample in result.levels]
    works.append(max(result.total_steps - sum(works), 0))
    return [work / (sum(works) or 1) for work in works]


def why_no_levels(result: ResultFields) -> str:
    """For a result that has none."""
    if result.rare:
        return "There are no levels: no path reached the event, or the steps have no bias."
    # A density has the bias of its smoothing, and a long run that of its start.
    of_steps = [name for name in result.bias if not (result.stationary or name in result.curves)]
    biased = any((result.bias[name] > 0).any() for name in of_steps)
    if result.options.get("scheme") == "exact" and not biased:
        return "There are no levels: the steps are exact, and have no bias."
    if "levels" in result.options or biased:
        return (
            "This is a point of a sweep that was found from two of its neighbours, or it was "
            "stored by a release that kept no record of its levels."
        )
    if was_searched(result):
        return "There are no levels: the paths of jumps alone are exact, and have no bias."
    return (
        "There are no levels: the steps or the paths were given, so the bias is not estimated. "
        "For a search, give a tolerance and none of dt, step_atol, step_rtol and paths."
    )
