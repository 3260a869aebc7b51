"""From a name to a model."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from sympy import Expr, Rational

from problems.generated.answers import Answer, answers
from problems.generated.dice import Dice, rounded
from problems.generated.disguises import disguise
from problems.generated.draft import Draft
from problems.generated.families import FAMILIES
from problems.generated.rarities import Posed
from problems.generated.sketch import Unsound
from problems.generated.source import model_file

_MOST_DRAWS = 50
# Keywords that change how a search works, and not what it promises.
_METHODS = [{"sampling": "random"}, {"logarithmic": False}, {"scheme": "taylor2"}]


@dataclass(frozen=True)
class Generated:
    """A model file, and what it assigns besides the model."""

    name: str
    source: str
    call: dict[str, Any]  # the keywords of `estimate`
    truth: dict[str, list[float]]  # by observable, then flat: by time, then along its axis
    uncertainty: dict[str, list[float]]
    saturated: bool  # whether it is right to caution that every path gave the same value

    def model(self) -> Any:
        namespace: dict[str, Any] = {}
        exec(self.source, namespace)
        return namespace["model"]

    def tolerance(self, observable: str) -> np.ndarray:
        """For each true value."""
        atol, rtol = (self.call.get(kind, {}).get(observable, 0) for kind in ("atol", "rtol"))
        return atol + rtol * np.abs(self.truth[observable])


def names(first: int = 0, families: Iterable[str] = FAMILIES) -> Iterator[str]:
    """Without end: each family at the seed `first`, then each at the next seed, and so on."""
    return (f"{family}-{seed}" for seed in itertools.count(first) for family in families)


def generate(name: str, disguised: bool = True) -> Generated:
    """The model of a family and a seed, such as "wells-7". It depends on no other family."""
    draft, found = _draw(name)
    dice = Dice(f"{name} call")
    if disguised:
        found = [_in_any_unit(dice, answer) for answer in found]
    asked = dict(zip("fg", found, strict=False))
    draft = draft.but(observables={key: answer.observable for key, answer in asked.items()})
    draft, disguises = disguise(name, draft) if disguised else (draft, [])

    call: dict[str, Any] = {"times": [float(time) for time in draft.times]}
    if draft.stationary:
        call["times"] = "stationary"
    if draft.t0:
        call["t0"] = float(draft.t0)
    if draft.defaults:
        call["params"] = {own.name: float(draft.parameters[own]) for own in draft.defaults}
    if draft.default_initial:
        call["initial"] = {own.name: float(draft.initial[own]) for own in draft.default_initial}
    if disguised and dice.chance(0.15):
        call |= dice.choice(_METHODS[: -1 if draft.leaps else None])
    if draft.leaps and dice.chance(0.5):  # even where a search would not choose to
        call["scheme"] = "leap"
    for key, answer in asked.items():
        kind, tolerance = _tolerance(dice, answer)
        call.setdefault(kind, {})[key] = tolerance
    truth = {key: answer.truth.tolist() for key, answer in asked.items()}
    uncertainty = {key: [float(rounded(own)) for own in asked[key].uncertainty] for key in asked}
    heading = f"{name}, disguised by: {', '.join(disguises) or 'nothing'}."
    source = model_file(draft, heading, {"call": call, "truth": truth, "uncertainty": uncertainty})
    return Generated(name, source, call, truth, uncertainty, any(own.saturated for own in found))


def _draw(name: str) -> tuple[Draft, list[Answer]]:
    family = FAMILIES[name.rpartition("-")[0]]
    for attempt in range(_MOST_DRAWS):
        dice = Dice(f"{name} draw {attempt}")
        try:
            sketch = family(dice)
            return sketch if isinstance(sketch, Posed) else (sketch.draft, answers(dice, sketch))
        except Unsound:
            continue
    raise Unsound(f"none of {_MOST_DRAWS} draws of {name} has a sound truth")


def _in_any_unit(dice: Dice, answer: Answer) -> Answer:
    if isinstance(answer.observable, Expr) and dice.chance(0.3):
        return answer.times(Rational(10) ** dice.randint(-9, 9))
    return answer


def _tolerance(dice: Dice, answer: Answer) -> tuple[str, float]:
    """It may be relative, if the true values are alike and well clear of 0."""
    if answer.rtol:
        return "rtol", answer.rtol
    sizes = abs(answer.truth)
    if sizes.min() > max(10 * answer.tolerance, sizes.max() / 2) and dice.chance(0.4):
        return "rtol", float(rounded(1.05 * answer.tolerance / sizes.min()))
    return "atol", float(rounded(answer.tolerance))
