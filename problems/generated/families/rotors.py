"""A laser or a limit cycle. However it turns, its intensity is a diffusion of its own."""

from sympy import Rational, sqrt

from problems.generated.dice import Dice, rounded
from problems.generated.draft import when
from problems.generated.ingredients import begin, signal
from problems.generated.notation import dt, dW1, dW2, dW3, first_time, t, time_integral, x, y, z
from problems.generated.sketch import Sketch
from problems.generated.truths.lattice import Lattice
from problems.methods.grids import Span


def draw(dice: Dice) -> Sketch:
    horizon, sigma = dice.decades(2, 20), dice.decades(0.03, 0.6)
    draft, clock = begin(dice, horizon, steps=80)
    kind, noise = (
        dice.choice(["steady", "steady", "swept", "pumped"]),
        draft.parameter("sigma", sigma),
    )
    gain = draft.parameter("gain", dice.between(-0.5, 1) if kind == "steady" else 1)
    if kind != "steady":
        gain *= 2 * t / horizon - 1 if kind == "swept" else signal(dice, draft, clock)
    turning, intensity = rounded(dice.decades(3, 500) / horizon), x**2 + y**2
    frequency = draft.parameter("omega", turning) * (1 + dice.choice([0, 0, -1, 1]) * intensity / 2)
    jitter = dice.choice([0, 0, dice.decades(0.2, 2)])  # of the phase
    growth, start = gain - intensity - jitter**2 / 2, dice.choice([0, Rational(1, 2), 1])
    draft.equations = {
        x: (growth * x - frequency * y) * dt + noise * dW1 - jitter * y * dW3,
        y: (growth * y + frequency * x) * dt + noise * dW2 + jitter * x * dW3,
    }
    draft.initial = {x: start, y: 0}

    change = (2 * (gain - z) * z + 2 * noise**2) * dt + 2 * noise * sqrt(z) * dW1
    radial = draft.but(equations={z: change}, initial={z: start**2}, bounds={z: (0, None)})
    axis = Span(0, 1.5 + 6 * sigma, 250, pins=[start**2], features=[(0, sigma**2 / 4)])
    readings = {intensity: z, time_integral(intensity): time_integral(z)}
    if dice.chance(0.3):
        axis.upper = start**2 + dice.between(0.2, 0.6)
        radial.events = [when(z >= axis.upper, stop=True)]
        readings = {first_time(intensity >= axis.upper) <= t: z >= axis.upper}
    return Sketch(draft, readings, Lattice(radial, {z: axis}, clock), precision=0.04)
