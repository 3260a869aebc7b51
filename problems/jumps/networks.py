"""Whole counts with rates that are constant between jumps, which can be simulated exactly."""

from collections.abc import Iterator

import numpy as np
import sympy as sp
from scipy import stats
from sympy.stats import Binomial, Poisson

from problems.case import EXAMPLES, Case
from problems.jumps.parts import Part
from problems.methods.master_equation import Counts, master_equation
from sdegen import poisson

population, monomers, dimers, protein = sp.symbols("population monomers dimers protein")

TIMES = [1, 5]

Moves = Iterator[tuple[Counts, float]]


def _birth_and_death() -> Case:
    """Kendall's closed form. The lines of descent die out independently."""
    birth, death, start = 1, 0.9, 2
    model = Part(
        {population: poisson("birth", birth * population) - poisson("death", death * population)},
        initial={population: start},
        observables={"population": population, "extinct": sp.Eq(population, 0)},
    )
    growth = np.exp((birth - death) * np.array(TIMES))
    extinct = (death * (growth - 1) / (birth * growth - death)) ** start
    truth = {"population": (start * growth).tolist(), "extinct": extinct.tolist()}
    return Case(model, TIMES, truth, tolerance_keyword="rtol")


def _dimerisation() -> Case:
    """2 M ⇌ D. The total is odd, so one monomer is always left."""
    total, k_on, k_off = 21, 0.1, 0.5
    net = poisson("bind", k_on * monomers * (monomers - 1)) - poisson("unbind", k_off * dimers)
    model = Part(
        {monomers: -2 * net, dimers: net},
        initial={monomers: total, dimers: 0},
        observables={"monomers": monomers, "dimers": dimers, "few free": monomers <= 5},
    )

    def moves(pairs: int) -> Moves:
        free = total - 2 * pairs
        yield (pairs + 1,), k_on * free * (free - 1)
        yield (pairs - 1,), k_off * pairs

    observables = {
        "monomers": lambda pairs: total - 2 * pairs,
        "dimers": lambda pairs: pairs,
        "few free": lambda pairs: total - 2 * pairs <= 5,
    }
    truth = master_equation(moves, (0,), (total // 2,), observables, TIMES)
    return Case(model, TIMES, truth, tolerance_keyword="rtol")


def _gene() -> Case:
    def moves(on: int, copies: int) -> Moves:
        yield (1 - on, copies), 1 if on else 0.5
        yield (on, copies + 1), 20 * on
        yield (on, copies - 1), copies

    observables = {
        "on": lambda on, _: on,
        "mRNA": lambda _, copies: copies,
        "no mRNA": lambda _, copies: copies == 0,
    }
    times = [1, 3, 10]
    truth = master_equation(moves, (0, 0), (1, 70), observables, times)
    return Case(EXAMPLES / "gene.py", times, truth, tolerance_keyword="rtol")


def _bursts() -> Case:
    """A protein made in bursts, and shared out at random when the cell divides."""
    rate, size, division = 2, 4, 1
    made = Poisson("made", size) * poisson("burst", rate)
    lost = Binomial("lost", protein, sp.Rational(1, 2)) * poisson("division", division)
    model = Part(
        {protein: made - lost},
        initial={protein: 0},
        observables={"protein": protein, "plenty": protein >= 10},
    )
    sizes = stats.poisson.pmf(range(30), size)

    def moves(copies: int) -> Moves:
        for more, chance in enumerate(sizes):
            yield (copies + more,), rate * chance
        for kept, chance in enumerate(stats.binom.pmf(range(copies + 1), copies, 0.5)):
            yield (kept,), division * chance

    observables = {"protein": lambda copies: copies, "plenty": lambda copies: copies >= 10}
    truth = master_equation(moves, (0,), (160,), observables, TIMES)
    return Case(model, TIMES, truth, tolerance_keyword="rtol")


NETWORKS: dict[str, Case] = {
    "birth and death": _birth_and_death(),
    "dimerisation": _dimerisation(),
    "gene": _gene(),
    "bursts": _bursts(),
}
TOLERANCES = {"birth and death": 0.005, "dimerisation": 0.005, "gene": 0.01, "bursts": 0.005}
