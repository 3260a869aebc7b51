"""Independent models joined into one, so that a test builds once for several."""

from collections import ChainMap
from dataclasses import replace
from typing import Any

from problems.case import Case
from sdegen import SDE


class Part(SDE):
    """A model that keeps what it was written from. Its names must differ from other parts'."""

    def __init__(self, differentials: dict, *, initial: dict, observables: dict) -> None:
        super().__init__(differentials, initial=initial, observables=observables)
        self.written = differentials, initial, observables


def side_by_side(*cases: Case) -> Case:
    """One case from several whose models are parts, and whose times are the same."""

    def merged(*mappings: Any) -> dict:
        return dict(ChainMap(*mappings))

    differentials, initial, observables = map(merged, *(case.model.written for case in cases))
    model = SDE(differentials, initial=initial, observables=observables)
    return replace(cases[0], model=model, truth=merged(*(case.truth for case in cases)))
