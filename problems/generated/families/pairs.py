"""Two diffusing states that act on each other, with correlated noises, walls and a threshold."""

from sympy import Rational, sin, sqrt, tanh

from problems.generated.dice import Dice, rounded
from problems.generated.draft import when
from problems.generated.ingredients import begin, passage
from problems.generated.notation import dt, dW1, dW2, running_max, time_integral, x, y
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.lattice import Lattice
from problems.methods.grids import Span


def draw(dice: Dice) -> Sketch:
    draft, clock = begin(dice, dice.decades(0.5, 15), steps=14)
    coupling = draft.parameter("c", dice.sign() * dice.between(0.4, 1.5))
    speed = dice.choice([1, dice.decades(0.1, 10), dice.decades(10, 300)])
    push = dice.choice([y, sin(2 * y), y**2 - Rational(1, 2), tanh(2 * (y - x)), x * y / 2])
    pull = dice.choice([0, x / 2, -x / 2, tanh(2 * x)])
    noise = dice.between(0.6, 1) * dice.choice([1, 1, 1 + tanh(y) / 2, sqrt(1 + y**2) * 3 / 4])
    draft.equations = {
        x: (dice.choice([-x, -x - x**3 / 4, (x - x**3) / 2]) + coupling * push) * dt + noise * dW1,
        y: speed * (pull - y) * dt + rounded(dice.uniform(0.6, 1) * float(speed) ** 0.5) * dW2,
    }
    draft.initial, draft.free = {x: 0, y: 0}, (x, y)
    if dice.chance(0.6):
        draft.correlation[dW1, dW2] = draft.parameter("rho", dice.between(-0.8, 0.8))
    axes = {state: Span(-3.8, 3.8, 38, pins=[0]) for state in (x, y)}
    for state, axis in axes.items():
        if dice.chance(0.35):
            axis.lower, axis.cells = dice.choice([0, dice.between(-1, -0.2)]), 32
            draft.walls[state] = (axis.lower, None)
    readings, model = alike(x, x * y, (x - y) ** 2, time_integral(x * y)), draft
    if dice.chance(0.3):
        axes[x].upper = dice.between(0.7, 1.6)
        model, draft, readings = passage(dice, draft, x, axes[x].upper)
    elif dice.chance(0.25):
        a = axes[x].upper = dice.between(1, 2)
        b = axes[y].upper = dice.between(1.2, 2.2)
        either = (x >= a) | (y >= b)
        readings = {(running_max(x) >= a) | (running_max(y) >= b): either}
        draft = draft.but(events=[when(either, stop=True)])
    return Sketch(model, readings, Lattice(draft, axes, clock), precision=0.03)
