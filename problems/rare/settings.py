"""How a rare problem is listed."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from problems.case import Case

Builder = Callable[[float], Case]


class Settings(NamedTuple):
    """A function of the rarity, and two values for it."""

    build: Builder
    rare: float
    mild: float
    tolerance: float = 0.1


class LazyCases(Mapping[str, Case]):
    """Cases by name, each made at its first use."""

    def __init__(self, recipes: Mapping[str, tuple[Builder, float]]) -> None:
        self._recipes = recipes
        self._made: dict[str, Case] = {}

    def __getitem__(self, name: str) -> Case:
        if name not in self._made:
            build, rarity = self._recipes[name]
            self._made[name] = build(rarity)
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._recipes

    def __iter__(self) -> Iterator[str]:
        return iter(self._recipes)

    def __len__(self) -> int:
        return len(self._recipes)
