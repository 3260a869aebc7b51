"""Features that many families mix in. Each tells the grids what they must resolve."""

import math

from sympy import (
    Abs,
    Basic,
    Expr,
    Max,
    Min,
    Piecewise,
    Rational,
    Symbol,
    cos,
    cosh,
    exp,
    pi,
    sin,
    tanh,
)

from problems.generated.dice import Dice, rounded
from problems.generated.draft import Draft, Event, Table, at, every, when
from problems.generated.notation import (
    Bernoulli,
    Exponential,
    Gamma,
    LogNormal,
    Mod,
    Normal,
    Uniform,
    first_time,
    indicator,
    running_max,
    t,
    time_integral,
    value_at,
)
from problems.methods.grids import Span

# Each is about 1 high and 2 wide.
_BUMPS = [
    lambda u: exp(-(u**2)),
    lambda u: exp(-(u**4)),
    lambda u: exp(-Abs(u)),
    lambda u: 1 / (1 + u**2) ** 2,
    lambda u: 1 / cosh(u) ** 2,
    lambda u: (tanh(3 * (u + 1)) - tanh(3 * (u - 1))) / 2,
    lambda u: Max(0, 1 - Abs(u)),
    lambda u: Max(0, 1 - u**2),
]
_TABLES = ["linear", "cubic", "step"]


def begin(dice: Dice, horizon: Expr, steps: int = 40) -> tuple[Draft, Span]:
    """An empty draft with its output times, and the span of time for its truth."""
    shares = dice.choice([[], [], [], [Rational(1, 2)], [Rational(1, 10), Rational(7, 10)]])
    if dice.chance(0.06):  # a curve, for which the solver does not land on every time
        shares = [Rational(k, 20) for k in range(2, 20)]
    return Draft([share * horizon for share in [*shares, 1]]), Span(0, horizon, steps)


def bump(dice: Dice, draft: Draft, of: Expr, span: Span, centre: Expr, width: Expr) -> Expr:
    """A feature of any shape, with an area of about 1."""
    span.pins += [centre - width, centre, centre + width]
    span.features.append((centre, width))
    if dice.chance(0.12):
        knots = [centre - width, centre, centre + width]
        return draft.table(
            Table(knots, [0, rounded(1 / width), 0], dice.choice(["linear", "step"]))
        )(of)
    if dice.chance(0.2):
        return indicator((of > centre - width) & (of < centre + width)) * rounded(1 / width) / 2
    named = draft.parameter("width", width)
    return dice.choice(_BUMPS)((of - draft.parameter("centre", centre)) / named) / named / 2


def pulses(dice: Dice, draft: Draft, clock: Span) -> Expr:
    """One thin pulse in time or a few, each with an area of about 1."""
    horizon = clock.upper
    if dice.chance(0.6):
        centre = dice.between(0.05, 0.95, digits=3) * horizon
        return bump(dice, draft, t, clock, centre, rounded(dice.decades(1e-5, 1e-2) * horizon))
    period, cycle = horizon / dice.choice([2, 4, 5]), Span(0, horizon)
    width = rounded(dice.decades(1e-4, 1e-2) * period)
    if dice.chance(0.3):  # what passes through a chain of compartments
        order, age = dice.randint(2, 12), Mod(t, period) / width
        shape = age**order * exp(-age) / width / math.factorial(order)
        cycle.features.append((order * width, math.sqrt(order) * width))
    else:
        shape = bump(dice, draft, Mod(t, period), cycle, dice.between(0.2, 0.8) * period, width)
    for start in (k * period for k in range(horizon / period)):
        clock.pins += [start + pin for pin in [0, *cycle.pins]]
        clock.features += [(start + centre, own) for centre, own in cycle.features]
    return shape


def signal(dice: Dice, draft: Draft, clock: Span) -> Expr:
    """A function of time between about -1 and 1: a wave, a sweep, a switch or data."""
    horizon, cycles = clock.upper, dice.choice([1, 2, 4, 5, 8])
    period, kind = (
        horizon / cycles,
        dice.choice(["wave", "chirp", "square", "step", "ramp", "data"]),
    )
    if kind in ("wave", "chirp"):
        clock.cells = max(clock.cells, 20 * cycles)
        phase = 2 * pi * t / period * (t / horizon / 2 if kind == "chirp" else 1)
        return dice.choice([sin, cos])(phase)
    if kind == "square":
        duty = dice.choice([Rational(1, 2), Rational(1, 3), Rational(1, 20)]) * period
        clock.pins += [k * period + lag for k in range(cycles) for lag in (0, duty)]
        clock.cells = max(clock.cells, 16 * cycles)
        return indicator(Mod(t, period) < duty)
    if kind == "data":
        knots = [
            horizon * Rational(k, 40) for k in sorted(dice.sample(range(41), dice.randint(4, 12)))
        ]
        clock.pins += knots
        clock.cells = max(clock.cells, 80)
        values = [dice.between(-1, 1) for _ in knots]
        return draft.table(Table(knots, values, dice.choice(["linear", "step"])))(t)
    onset = dice.choice([Rational(1, 2), dice.between(0.1, 0.9)]) * horizon
    clock.pins.append(onset)
    return Min(t / onset, 1) if kind == "ramp" else Piecewise((-1, t < onset), (1, True))


def curve(dice: Dice, draft: Draft, state: Symbol, axis: Span) -> Expr:
    """A table of a state, with values between about -1 and 1."""
    knots = [Rational(k, 2) for k in range(-4, 5)]
    axis.pins += knots
    return draft.table(Table(knots, [dice.between(-1, 1) for _ in knots], dice.choice(_TABLES)))(
        state
    )


def amount(dice: Dice, name: str) -> Expr:
    """A positive number of about 1, which may be random."""
    half = Rational(1, 2)
    laws = [Uniform(name, half, 1 + half), LogNormal(name, 0, half / 2), Gamma(name, 4, half / 2)]
    return dice.choice([Rational(1), Exponential(name, 1), Bernoulli(name, 0.8), *laws])


def kick(dice: Dice, name: str) -> Expr:
    """A number of either sign and of size about 1, which may be random."""
    return dice.choice([Rational(dice.sign()), Normal(name, 0, 0.7), Uniform(name, -1, 1.5)])


def timed(dice: Dice, horizon: Expr, assignments: dict) -> Event:
    """Its instants often fall on the output times, and on those of other features."""
    if dice.chance(0.5):
        period = horizon / dice.choice([2, 3, 4, 6, 7, 10])
        return every(period, assignments, start=dice.choice([0, 1, Rational(1, 2)]) * period)
    tenths = sorted(dice.sample(range(11), dice.randint(1, 3)))
    return at([horizon * Rational(k, 10) for k in tenths], assignments)


def passage(
    dice: Dice, draft: Draft, state: Symbol, level: Expr
) -> tuple[Draft, Draft, dict[Basic, Basic]]:
    """Ways to ask about reaching a level from below.

    It gives the model, the stopped model that has the same answers, and the readings.
    """
    reached, elapsed = state >= level, time_integral(1)
    stopped = draft.but(events=[*draft.events, when(reached, stop=True)])
    overshoots = draft.jumps or draft.events
    readings = {first_time(reached) <= t: reached, Min(first_time(reached), t): elapsed}
    if dice.chance(0.5):
        return (
            stopped,
            stopped,
            readings | {reached: reached, Min(state, level) if overshoots else state: state},
        )
    readings[running_max(state) >= level] = reached
    readings[Piecewise((state, running_max(state) < level), (level, True))] = state
    if not overshoots:
        readings[value_at(state, first_time(reached))] = state
    return draft, stopped, readings
