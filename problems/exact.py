"""Further problems with exact answers, each hard in its own way."""

import math

import sympy as sp
from sympy import stats

from problems.case import Case
from problems.standard import STANDARD
from sdegen import SDE, dt, t, wiener

x, y = sp.symbols("x y")
dW = wiener("W")


def _normal_cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


def _black_scholes() -> Case:
    """A kink in the observable."""
    rate, sigma, maturity = 0.05, 0.6, 4
    model = SDE(
        {x: rate * x * dt + sigma * x * dW},
        initial={x: 100},
        observables={"put": sp.exp(-rate * t) * sp.Max(100 - x, 0)},
    )
    spread = sigma * math.sqrt(maturity)
    d1 = (rate + sigma**2 / 2) * maturity / spread
    put = 100 * (math.exp(-rate * maturity) * _normal_cdf(spread - d1) - _normal_cdf(-d1))
    return Case(model, [maturity], {"put": [put]})


def _tail_probability() -> Case:
    """A jump in the observable. The process is Gaussian."""
    model = SDE({x: -4 * x * dt + 2 * dW}, initial={x: 2}, observables={"above": x > 1})
    times = [0.25, 3]
    laws = [(2 * math.exp(-4 * s), math.sqrt((1 - math.exp(-8 * s)) / 2)) for s in times]
    return Case(model, times, {"above": [_normal_cdf((mean - 1) / sd) for mean, sd in laws]})


def _kubo() -> Case:
    """A rotation with a noisy phase, whose errors add up over the turns."""
    turn = 5 * dt + 0.5 * dW
    model = SDE(
        {x: -y * turn, y: x * turn},
        initial={x: 1, y: 0},
        observables={"x": x},
        calculus="stratonovich",
    )
    times = [1, 4]
    return Case(model, times, {"x": [math.exp(-s / 8) * math.cos(5 * s) for s in times]})


def _cox_ingersoll_ross() -> Case:
    """Far outside the Feller condition. The truth is the Laplace transform of a noncentral χ²."""
    speed, level, sigma, start, rate = 1, 0.1, 1.5, 0.1, 50
    model = SDE(
        {x: speed * (level - x) * dt + sigma * sp.sqrt(x) * dW},
        initial={x: start},
        observables={"transform": sp.exp(-rate * x)},
    )

    def transform(s: float) -> float:
        widening = 1 + rate * sigma**2 * (1 - math.exp(-speed * s)) / (2 * speed)
        memory = math.exp(-rate * start * math.exp(-speed * s) / widening)
        return memory * widening ** (-2 * speed * level / sigma**2)

    return Case(model, [0.5, 3], {"transform": [transform(0.5), transform(3)]})


def _wright_fisher() -> Case:
    """Absorbed at both of its bounds. Heterozygosity decays exponentially."""
    model = SDE(
        {x: sp.sqrt(x * (1 - x)) * dW}, initial={x: 0.3}, observables={"mixed": x * (1 - x)}
    )
    return Case(model, [0.5, 2], {"mixed": [0.21 * math.exp(-s) for s in (0.5, 2)]})


def _dry_friction() -> Case:
    """A jump in the drift, which Δ* cannot see. It starts in its stationary Laplace law."""
    start = stats.Exponential("up", 2) - stats.Exponential("down", 2)
    model = SDE({x: -sp.sign(x) * dt + dW}, initial={x: start}, observables={"size": abs(x)})
    return Case(model, [5], {"size": [0.5]})


def _gompertz() -> Case:
    """Growth over three decades. Its logarithm is Gaussian."""
    model = SDE({x: -2 * x * sp.log(x) * dt + x * dW}, initial={x: 1e-3})

    def mean(s: float) -> float:
        centre = (math.log(1e-3) + 0.25) * math.exp(-2 * s) - 0.25
        return math.exp(centre + (1 - math.exp(-4 * s)) / 8)

    return Case(model, [1, 3], {"x": [mean(1), mean(3)]})


def _shifted_landau() -> Case:
    """The second Landau problem moved to x = 1, where a relative tolerance does not control it."""
    u = x - 1
    model = SDE(
        {x: (2.1 * u - u**3) * dt + 2 * u * dW},
        initial={x: 1.1},
        observables={"energy": sp.log(1 + u**2)},
    )
    return Case(model, STANDARD["landau 2"].times, STANDARD["landau 2"].truth)


EXACT = {
    "black-scholes": _black_scholes(),
    "tail probability": _tail_probability(),
    "kubo": _kubo(),
    "cir": _cox_ingersoll_ross(),
    "wright-fisher": _wright_fisher(),
    "dry friction": _dry_friction(),
    "gompertz": _gompertz(),
    "shifted landau": _shifted_landau(),
}
