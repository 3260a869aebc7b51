"""Overflows, extinctions and switches of counts, against their master equations."""

import math

import sympy as sp

from problems.case import Case, case_of_observables
from problems.methods.absorption import Counts, network_fate
from problems.rare.settings import Settings
from sdegen import SDE, poisson, t, when

x, y, level = sp.symbols("x y level")


def queue(capacity: int) -> Case:
    """An M/M/1 queue at half load fills before it empties: the gambler's ruin."""
    model = SDE(
        {x: poisson("arrival", 1) - poisson("service", 2 * sp.Min(x, 1))},
        initial=[1],
        parameters={level: capacity},
        events=[when((x <= 0) | (x >= level), stop=True)],
        observables={"overflow": x >= level},
    )
    return case_of_observables(model, [math.inf], {"overflow": 1 / (2**capacity - 1)})


def tandem(capacity: int) -> Case:
    """Two queues in series share a buffer. With equal servers, no one route dominates."""
    service = 3
    passed = poisson("first", service * sp.Min(x, 1))
    model = SDE(
        {x: poisson("arrival", 1) - passed, y: passed - poisson("second", service * sp.Min(y, 1))},
        initial=[1, 0],
        parameters={level: capacity},
        events=[when((x + y <= 0) | (x + y >= level), stop=True)],
        observables={"overflow": x + y >= level},
    )

    def moves(a: int, b: int) -> list[tuple[Counts, float]]:
        served = [((a - 1, b + 1), service * min(a, 1)), ((a, b - 1), service * min(b, 1))]
        return [((a + 1, b), 1), *served]

    exits = [lambda a, b: a + b >= capacity, lambda a, b: a + b <= 0]
    overflow, _ = network_fate(moves, (1, 0), (capacity, capacity), exits).chances
    return case_of_observables(model, [math.inf], {"overflow": overflow})


def extinction(people: int) -> Case:
    """An SIS epidemic with R₀ = 2, from its endemic level."""
    model = SDE(
        {x: poisson("infection", 2 * x * (people - x) / people) - poisson("recovery", x)},
        initial=[people // 2],
        events=[when(x <= 0, stop=True)],
        observables={"time": t},
    )

    def moves(ill: int) -> list[tuple[Counts, float]]:
        return [((ill + 1,), 2 * ill * (people - ill) / people), ((ill - 1,), ill)]

    time = network_fate(moves, (people // 2,), (people,), [lambda ill: ill <= 0]).time
    return case_of_observables(model, [math.inf], {"time": time})


def toggle(size: int) -> Case:
    """Two proteins repress each other. It has switched when the scarce one leads by half `size`."""

    def made(repressor: sp.Expr | int) -> sp.Expr | float:
        return size / (1 + (4 * repressor / size) ** 3)

    model = SDE(
        {
            x: poisson("x made", made(y)) - poisson("x lost", x),
            y: poisson("y made", made(x)) - poisson("y lost", y),
        },
        initial=[size, 0],
        events=[when(y - x >= size // 2, stop=True)],
        observables={"time": t},
    )

    def moves(a: int, b: int) -> list[tuple[Counts, float]]:
        return [((a + 1, b), made(b)), ((a, b + 1), made(a)), ((a - 1, b), a), ((a, b - 1), b)]

    largest = 2 * size + 15, size + 15
    time = network_fate(moves, (size, 0), largest, [lambda a, b: b - a >= size // 2]).time
    return case_of_observables(model, [math.inf], {"time": time})


SETTINGS = {
    "queue overflow": Settings(queue, 30, 5),
    "tandem overflow": Settings(tandem, 22, 5),
    "extinction time": Settings(extinction, 100, 12),
    "switching time": Settings(toggle, 56, 6),
}
