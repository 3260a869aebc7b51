"""Sensitivities beside a threshold, heavy tails under a statistic, and answers near an edge."""

import math
from typing import Any

import sympy as sp
from scipy.stats import norm
from scipy.stats import poisson as poisson_law
from sympy.stats import Normal

from problems.case import Case
from sdegen import SDE, at, dt, every, poisson, running_min, t, time_integral, when, wiener
from sdegen.stats import covariance, mean, sensitivity, std, variance

x, y, k = sp.symbols("x y k")
dW, dZ = wiener("W Z")


def _case(equations: Any, initial: Any, value: Any, truth: float, **keywords: Any) -> Case:
    model = SDE(equations, initial=initial, observables={"value": value}, **keywords)
    return Case(model, [1], {"value": [float(truth)]})


def _beside_barrier(order: int) -> Case:
    """A down-and-out call, two cents above its barrier. The truth is by reflection."""
    spot, barrier, strike, sigma = 95.02, 95, 100, 0.2

    def call(price: sp.Expr) -> sp.Expr:
        d = sp.log(price / strike) / sigma + sigma / 2
        below = [(1 + sp.erf(score / sp.sqrt(2))) / 2 for score in (d, d - sigma)]
        return price * below[0] - strike * below[1]

    price = call(x) - x / barrier * call(barrier**2 / x)
    payoff = sp.Piecewise((sp.Max(x - strike, 0), running_min(x) > barrier), (0, True))
    truth = price.diff(x, order).subs(x, spot)
    return _case({x: sigma * x * dW}, [spot], sensitivity(payoff, *[x] * order), truth)


def _last_dose() -> Case:
    """By the period of doses, of which the fourth comes just before the output."""
    period = 0.2499
    truth = sum(n * math.exp(n * period - 1) for n in range(1, 5))
    dosing = {"parameters": {k: period}, "events": [every(k, {x: x + 1})]}
    return _case({x: -x * dt + 0.3 * dW}, [0], sensitivity(x, k), truth, **dosing)


def _strike_below_stop() -> Case:
    """By a strike just below the level at which a third of the paths stop."""
    strike = 0.99
    above = norm.sf(strike) + norm.sf(2 - strike)
    stopping = {"parameters": {k: strike}, "events": [when(x >= 1, stop=True)]}
    return _case({x: dW}, [0], sensitivity(sp.Max(x - k, 0), k), -above, **stopping)


def _excess_count() -> Case:
    """By a retention just above a whole number of claims, with noise beside them."""
    value = sensitivity(sp.Piecewise((x - k, x > k), (0, True)) + y, k)
    equations = {x: poisson("claims", 2), y: dW}
    return _case(equations, [0, 0], value, -poisson_law.sf(2, 2), parameters={k: 2.01})


def _doubtful(case: Case, most_paths: float) -> Case:
    return Case(case.model, case.times, case.truth, {"max_paths": most_paths}, may_doubt=True)


def _free_energy() -> Case:
    """A dragged trap, whose work is normal with a variance of 16. Jarzynski's equality gives 0."""
    speed = math.sqrt(8 * math.e)
    work = time_integral(-speed * (x - speed * t))
    trap = {x: (speed * t - x) * dt + sp.sqrt(2) * dW}
    return _doubtful(_case(trap, [Normal("X", 0, 1)], -sp.log(mean(sp.exp(-work))), 0), 2e6)


def _of_wide_lognormal(statistic: Any, truth: float) -> Case:
    """Of a lognormal weight with a mean of 1, whose logarithm has a deviation of 4."""
    spread = math.sqrt((1 - math.exp(-2)) / 2)
    weight = sp.exp(4 * x / spread - 8)
    return _doubtful(_case({x: -x * dt + dW}, [0], statistic(weight), truth), 3e5)


def _near_edges() -> Case:
    """Probabilities next to 0 and 1, a variance next to 0 and a correlation next to 1."""
    spread, level = math.sqrt((1 - math.exp(-8)) / 8), 1.15
    rare, beyond = norm.sf(level / spread), sp.Piecewise((1, x > level), (0, True))
    observables = {
        "rare": (beyond, rare),
        "usual": (1 - y, 1 - rare),
        "given": (mean(x <= level, given=x > 0), 1 - 2 * rare),
        "ratio": (mean((x > 0) & (x <= level)) / mean(x > 0), 1 - 2 * rare),
        "variance": (mean(beyond**2) - mean(beyond) ** 2, rare * (1 - rare)),
        "correlation": (covariance(x, 3 * x + 1) / std(x) / sp.sqrt(variance(3 * x)), 1),
    }
    model = SDE(
        {x: -4 * x * dt + dW, y: 0},
        initial=[0, 0],
        events=[at(1, {y: beyond})],
        observables={name: value for name, (value, _) in observables.items()},
    )
    truth = {name: [float(value)] for name, (_, value) in observables.items()}
    return Case(model, [1], truth)


STATISTICS: dict[str, Case] = {
    "delta at a barrier": _beside_barrier(1),
    "gamma at a barrier": _beside_barrier(2),
    "last dose": _last_dose(),
    "strike below a stop": _strike_below_stop(),
    "excess count": _excess_count(),
    "free energy": _free_energy(),
    "inverse weight": _of_wide_lognormal(lambda weight: 1 / mean(weight), 1),
    "entropic risk": _of_wide_lognormal(lambda weight: sp.log(mean(weight, given=x > -9)), 0),
    "near the edges": _near_edges(),
}

TOLERANCES: dict[str, float] = {
    "delta at a barrier": 0.05,
    "gamma at a barrier": 0.05,
    "last dose": 0.1,
    "strike below a stop": 0.01,
    "excess count": 0.01,
    "free energy": 0.3,
    "inverse weight": 0.4,
    "entropic risk": 0.35,
    "near the edges": 0.02,
}
