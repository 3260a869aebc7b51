"""Counts of one or two species, with rates that vary, interventions and thresholds."""

from sympy import Expr, Max, Min, Rational, Symbol, floor

from problems.generated.dice import Dice
from problems.generated.draft import when
from problems.generated.ingredients import begin, passage, pulses, signal, timed
from problems.generated.notation import poisson, time_integral, x, y
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.lattice import Counts, Lattice

# The start, the largest counts, and each reaction's rate and changes.
Network = tuple[dict[Symbol, int], list[int], list[tuple[Expr, list[int]]]]


def _colony(dice: Dice, k: Expr) -> Network:
    size = dice.randint(5, 60)
    reactions = [(k * x, [1]), (x / 2 + x * (x - 1) / size, [-1])]
    return {x: dice.randint(1, 5)}, [5 * size + 40], reactions


def _dimers(dice: Dice, k: Expr) -> Network:
    size = dice.randint(3, 30)
    return (
        {x: dice.randint(0, 40)},
        [220],
        [(k * size, [dice.randint(1, 3)]), (x * (x - 1) / size, [-2])],
    )


def _queue(dice: Dice, k: Expr) -> Network:
    servers = dice.randint(1, 5)
    return (
        {x: 0},
        [150],
        [(k * servers, [1]), (Min(x, servers), [-1]), (Max(x - servers, 0) / 10, [-1])],
    )


def _gene(dice: Dice, k: Expr) -> Network:
    speed = dice.decades(0.05, 20)
    switch = [(speed * (1 - y), [0, 1]), (speed * y * (1 + x / 10), [0, -1])]
    return {x: 0, y: 0}, [110, 1], [(20 * k * y, [1, 0]), (x, [-1, 0]), *switch]


def _epidemic(dice: Dice, k: Expr) -> Network:
    size = dice.randint(10, 28)
    return {x: 2, y: size}, [size + 12, size], [(2 * k * x * y / size, [1, -1]), (x, [-1, 0])]


def draw(dice: Dice) -> Sketch:
    horizon = dice.decades(0.5, 30)
    draft, clock = begin(dice, horizon)
    rate, feature = draft.parameter("k", dice.between(0.5, 1.5)), dice.random()
    driven = rate
    if feature < 0.3:
        driven = rate * (1 + signal(dice, draft, clock) * Rational(4, 5))
    elif feature < 0.45:
        driven = rate * (1 + pulses(dice, draft, clock) / 2)
    draft.initial, largest, reactions = dice.choice([_colony, _dimers, _queue, _gene, _epidemic])(
        dice, driven
    )
    for place, state in enumerate(draft.initial):
        terms = (own[place] * poisson(f"R{k}", often) for k, (often, own) in enumerate(reactions))
        draft.equations[state] = sum(terms)
    if dice.chance(0.25):
        draft.events.append(
            timed(dice, horizon, {x: dice.choice([x + 1, floor(x / 2 + Rational(1, 4)), 3])})
        )
    readings, model, ending = alike(x, x <= 0, time_integral(x)), draft, dice.random()
    level = draft.initial[x] + dice.randint(3, 12)
    if ending < 0.3:
        model, draft, readings = passage(dice, draft, x, level - dice.choice([0, Rational(1, 2)]))
        readings = {own: known for own, known in readings.items() if known != x}  # it overshoots
    elif ending < 0.45:
        draft.events.append(when(x >= level, {x: 1}))
    axes = dict(zip(draft.initial, map(Counts, largest), strict=True))
    lattice = Lattice(draft, axes, clock, closed=[(y, largest[-1])])
    return Sketch(model, readings, lattice, [rate], precision=0.02)
