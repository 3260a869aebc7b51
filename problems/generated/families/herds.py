"""One species in its hundreds or thousands, with rates that are not linear. It may start scarce."""

from sympy import Expr, Max, Min, Rational, floor

from problems.generated.dice import Dice
from problems.generated.ingredients import begin, passage, signal, timed
from problems.generated.notation import poisson, time_integral, x
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.lattice import Counts, Lattice


def _reactions(dice: Dice, k: Expr, size: int) -> list[tuple[Expr, int]]:
    """Each rate and its change. The count stays below three times the size."""
    return dice.choice(
        [
            [(2 * k * x, 1), (x / 2 + 2 * x * (x - 1) / size, -1)],
            [(3 * k * x * Max(size - x, 0) / size, 1), (x, -1)],
            [(k * size, 1), (x * (x - 1) / size, -2)],
            [(k * size / 2, 1), (size * x / (x + size // 20), -1), (x / 2, -1)],
            [(k * size / 2, 2), (Min(x, size // 2), -1), (x, -1)],
            [(k * size / (1 + (2 * x / size) ** 4), 1), (x, -1)],
        ]
    )


def draw(dice: Dice) -> Sketch:
    horizon, size = dice.decades(0.5, 8), int(dice.decades(200, 3000))
    draft, clock = begin(dice, horizon, steps=150)
    rate = driven = draft.parameter("k", dice.between(0.5, 1.2))
    if dice.chance(0.25):
        driven = rate * (1 + signal(dice, draft, clock) / 2)
    reactions = _reactions(dice, driven, size)
    draft.equations = {x: sum(own * poisson(f"R{j}", a) for j, (a, own) in enumerate(reactions))}
    draft.initial, draft.leaps = {x: dice.choice([1, 4, size // 10, size])}, True
    if dice.chance(0.25):
        draft.events.append(
            timed(dice, horizon, {x: dice.choice([floor(x / 2 + Rational(1, 4)), 3])})
        )
    readings, model = alike(x, x <= size // 3, time_integral(x)), draft
    if dice.chance(0.45) and draft.initial[x] < size:
        level = draft.initial[x] + int(size * dice.uniform(0.05, 0.4))
        model, draft, readings = passage(dice, draft, x, level)
        readings = {own: known for own, known in readings.items() if known != x}  # it overshoots
    lattice = Lattice(draft, {x: Counts(3 * size)}, clock)
    return Sketch(model, readings, lattice, [rate], precision=0.03)
