"""Rare events that jumps bring about."""

import math

import sympy as sp
from sympy.stats import Exponential, Normal, Pareto

from problems.case import Case, case_of_observables
from problems.methods.tails import compound_tail, normal_jumps_tail
from problems.rare.settings import Settings
from sdegen import SDE, dt, poisson, when, wiener

x, reserve, level, rate = sp.symbols("x reserve level rate")


def ruin(capital: float) -> Case:
    """Before the reserve has grown by 10. Claims have the mean 1, and arrive at the rate 1."""
    premium, goal = 1.5, capital + 10

    def ever(start: float) -> float:
        return math.exp(-(1 - 1 / premium) * start) / premium

    model = SDE(
        {reserve: premium * dt - Exponential("size", 1) * poisson("claim", 1)},
        initial=[capital],
        parameters={level: goal},
        events=[when((reserve < 0) | (reserve >= level), stop=True)],
        observables={"ruined": reserve < 0},
    )
    truth = (ever(capital) - ever(goal)) / (1 - ever(goal))
    return case_of_observables(model, [math.inf], {"ruined": truth})


def seldom_jump(often: float) -> Case:
    """The level is ten deviations away for the diffusion, so no path nears it before its jump."""
    model = SDE(
        {x: 0.5 * wiener("W") + Normal("J", 5, 1) * poisson("N", rate)},
        initial=[0],
        parameters={rate: often},
        observables={"above": x > 5},
    )
    return case_of_observables(model, [1], {"above": normal_jumps_tail(5, 0.25, often, 5, 1)})


def one_large_jump(height: float) -> Case:
    """A sum of Pareto losses gets far by one of them, and not by many."""
    model = SDE(
        {x: Pareto("loss", 1, 3) * poisson("N", 1)},
        initial=[0],
        parameters={level: height},
        observables={"above": x > level},
    )
    truth = compound_tail(lambda size: size.clip(1) ** -3, 1, height)
    return case_of_observables(model, [1], {"above": truth})


SETTINGS = {
    "far ruin": Settings(ruin, 60, 6),
    "seldom jump": Settings(seldom_jump, 1e-8, 0.2),
    "one large jump": Settings(one_large_jump, 1000, 5),
}
