"""A drift that is infinite at a point: a radius, or the gap between two particles that repel.

Its square is a square-root process, whose equation has no pole.
"""

from sympy import Abs, Rational, sqrt

from problems.generated.dice import Dice
from problems.generated.ingredients import begin, passage, signal
from problems.generated.notation import dt, dW1, dW2, time_integral, x, y, z
from problems.generated.sketch import Sketch
from problems.generated.truths.lattice import Lattice
from problems.methods.grids import Span


def draw(dice: Dice) -> Sketch:
    draft, clock = begin(dice, dice.decades(0.2, 10))
    push = draft.parameter("c", dice.choice([dice.decades(0.3, 4), Rational(1, 2)]))
    pull = draft.parameter("k", dice.decades(0.5, 4))
    if dice.chance(0.3):
        pull *= 1 + signal(dice, draft, clock) / 2
    start = dice.choice([0, dice.decades(0.01, 1), dice.between(0.3, 1)])
    change = (2 * push + 1 - 2 * pull * z) * dt + 2 * sqrt(z) * dW1
    squared = draft.but(equations={z: change}, initial={z: start**2}, bounds={z: (0, None)})
    axis = Span(0, 40, 200, pins=[start**2], features=[(0, 1e-3)])
    if dice.chance(0.6):
        gap = x
        draft.equations, draft.initial = {x: (push / x - pull * x) * dt + dW1}, {x: start}
    else:
        gap, force, noise = x - y, push / (x - y) / 2, sqrt(Rational(1, 2))
        draft.equations = {
            x: (force - pull * x) * dt + noise * dW1,
            y: (-force - pull * y) * dt + noise * dW2,
        }
        draft.initial = {x: start + 1, y: 1}
    readings = {gap: sqrt(z), gap**2: z, time_integral(Abs(gap)): time_integral(sqrt(z))}
    if dice.chance(0.25):
        level = dice.between(1.1, 2)
        axis.upper = level**2
        draft, _, asked = passage(dice, draft, gap, level)
        _, squared, _ = passage(dice, squared, z, level**2)
        meaning = {gap >= level: z >= level**2, gap: sqrt(z)}
        readings = {own: meaning.get(known, known) for own, known in asked.items()}
    return Sketch(draft, readings, Lattice(squared, {z: axis}, clock), precision=0.03)
