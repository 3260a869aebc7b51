"""Extinctions, overflows and bursts in networks of one or two species."""

import bisect
import functools
from typing import NamedTuple

from sympy import Basic, Expr, Integer, Min, Or, Symbol, lambdify, oo

from problems.generated.dice import Dice
from problems.generated.draft import Draft, when
from problems.generated.notation import poisson, time_integral, x, y
from problems.generated.rarities import Posed, check_rarity, rarity, relative
from problems.methods.absorption import Counts, Fate, network_fate

_SIZES = range(3, 120)


class _Network(NamedTuple):
    """Its event is rarer at a greater size. With a second exit, the question is which is first."""

    initial: dict[Symbol, int]
    largest: Counts
    reactions: list[tuple[Expr, Counts]]
    exits: list[Basic]

    def fate(self, margin: int = 0) -> Fate:
        states = list(self.initial)
        rates = lambdify(states, [rate for rate, _ in self.reactions], "math")

        def moves(*counts: int) -> list[tuple[Counts, float]]:
            targets = (tuple(map(sum, zip(counts, own, strict=True))) for _, own in self.reactions)
            return list(zip(targets, rates(*counts), strict=True))

        exits = [lambdify(states, condition, "math") for condition in self.exits]
        largest = tuple(count + margin for count in self.largest)
        return network_fate(moves, tuple(self.initial.values()), largest, exits)

    def value(self, margin: int = 0) -> float:
        time, chances = self.fate(margin)
        return float(chances[0]) if len(chances) > 1 else time

    def rarity(self) -> float:
        return self.value() if len(self.exits) > 1 else 1 / self.value()


def _colony(dice: Dice, size: int) -> _Network:
    birth = dice.between(1.8, 3)
    reactions = [(birth * x, (1,)), (x + (birth - 1) * x * (x - 1) / size, (-1,))]
    return _Network({x: size}, (4 * size + 30,), reactions, [x <= 0])


def _pairs(dice: Dice, size: int) -> _Network:
    """Births are single and most deaths are in pairs, so a step down may skip a count."""
    reactions = [(2 * x, (1,)), (dice.between(0.3, 1) * x, (-1,)), (x * (x - 1) / size, (-2,))]
    return _Network({x: size // 2 + 1}, (4 * size + 30,), reactions, [x <= 0])


def _servers(dice: Dice, size: int) -> _Network:
    servers, batch = dice.randint(1, 4), dice.randint(1, 2)
    reactions = [(dice.between(0.3, 0.7) * servers / batch, (batch,)), (Min(x, servers), (-1,))]
    exits = dice.choice([[x >= size], [x >= size, x <= 0]])
    return _Network({x: 1}, (size,), reactions, exits)


def _series(dice: Dice, size: int) -> _Network:
    first, second = (dice.between(2, 5) * Min(state, 1) for state in (x, y))
    reactions = [(Integer(1), (1, 0)), (first, (-1, 1)), (second, (0, -1))]
    exits = [dice.choice([x + y, y]) >= size, x + y <= 0]
    return _Network({x: 1, y: 0}, (size + 15, size), reactions, exits)


def _expression(dice: Dice, size: int) -> _Network:
    """A protein x, made from a short-lived messenger y, reaches a high count."""
    decay = dice.between(2, 6)
    reactions = [(dice.between(1, 4), (0, 1)), (decay * y, (0, -1)), (x, (-1, 0))]
    reactions.append((dice.between(0.3, 1.2) * decay * y, (1, 0)))
    return _Network({x: 0, y: 0}, (size, 22), reactions, [x >= size])


def draw(dice: Dice) -> Posed:
    kind = dice.choice([_colony, _pairs, _servers, _series, _expression])
    aim, seed = rarity(dice), dice.random()

    @functools.cache
    def sized(size: int) -> _Network:
        return kind(Dice(seed), size)

    sizes = _SIZES if len(sized(_SIZES[0]).initial) == 1 else _SIZES[:50]
    place = bisect.bisect(sizes[:-1], False, key=lambda size: sized(size).rarity() < aim)
    network = sized(sizes[place])
    check_rarity(network.rarity())
    draft = Draft([oo], initial=network.initial, events=[when(Or(*network.exits), stop=True)])
    speed = draft.parameter("speed", 1)
    jumps = [
        (poisson(f"R{k}", speed * rate), own) for k, (rate, own) in enumerate(network.reactions)
    ]
    for axis, state in enumerate(network.initial):
        draft.equations[state] = sum(changes[axis] * jump for jump, changes in jumps)
    observable = network.exits[0] if len(network.exits) > 1 else time_integral(1)
    return Posed(draft, [relative(dice, observable, network.value(margin=10), network.value())])
