"""Options on prices that diffuse and jump. The spot is 100."""

import math

import numpy as np
import sympy as sp
from numpy.polynomial import Polynomial
from scipy.special import ndtr
from sympy.stats import Bernoulli, Exponential, LogNormal

from problems.case import EXAMPLES, Case
from problems.methods.transforms import at_fixed_time, call_at_the_money
from sdegen import SDE, dt, poisson, running_max, t, wiener

S, v, H = sp.symbols("S v H")
dW1, dW2 = wiener("W1 W2")

RATE = 0.05
CALL = sp.exp(-RATE * t) * sp.Max(S - 100, 0)

# Kou's model. A jump of log S is exponential: at the rate UP with chance P_UP, or else at DOWN.
SIGMA, JUMP_RATE, P_UP, UP, DOWN = 0.16, 1, 0.4, 10, 5
DRIFT = RATE - JUMP_RATE * (P_UP / (UP - 1) - (1 - P_UP) / (DOWN + 1))


def _merton(times: list[float], **params: float) -> Case:
    """Merton's series: given the number of jumps, the price is lognormal."""
    sigma, lam, m, s, strike = (params[name] for name in ("sigma", "lam", "m", "s", "K"))
    jumps, growth = np.arange(40), m + s**2 / 2

    def put(time: float) -> float:
        chances = [math.exp(-lam * time) * (lam * time) ** k / math.factorial(k) for k in range(40)]
        forward = 100 * np.exp((RATE - lam * math.expm1(growth)) * time + jumps * growth)
        spread = np.sqrt(sigma**2 * time + jumps * s**2)
        d = np.log(strike / forward) / spread + spread / 2
        puts = strike * ndtr(d) - forward * ndtr(d - spread)
        return math.exp(-RATE * time) * float(puts @ chances)

    truth = {"put": [put(time) for time in times]}
    return Case(EXAMPLES / "merton.py", times, truth, {"params": {"r": RATE, **params}})


def _kou_model(observables: dict[str, sp.Expr], **parameters: float) -> SDE:
    rises = Bernoulli("rises", P_UP)
    jump = rises * Exponential("rise", UP) - (1 - rises) * Exponential("fall", DOWN)
    change = DRIFT * dt + SIGMA * dW1 + (sp.exp(jump) - 1) * poisson("N", JUMP_RATE)
    return SDE({S: S * change}, initial=[100], parameters=parameters, observables=observables)


def _kou_exponent(z: complex | Polynomial) -> tuple[complex | Polynomial, complex | Polynomial]:
    """The numerator and denominator of log E[(S / 100)^z] after one year."""
    denominator = (UP - z) * (DOWN + z)
    jumps = JUMP_RATE * z * (P_UP * (DOWN + z) - (1 - P_UP) * (UP - z))
    return (DRIFT * z + SIGMA**2 * z * (z - 1) / 2) * denominator + jumps, denominator


def _kou() -> Case:
    call = 100 * call_at_the_money(lambda z: np.divide(*_kou_exponent(z)), math.exp(-RATE))
    return Case(_kou_model({"call": CALL}), [1], {"call": [call]})


def _kou_barrier() -> Case:
    """An up-and-out call, and a payment of 10 at maturity if the barrier was touched.

    At an exponential time, the maximum of log S and the fall from it are independent (Wiener and
    Hopf), and each is a mixture of two exponential laws.
    """
    barrier, discount = 130, math.exp(-RATE)
    height = math.log(barrier / 100)

    def mixtures(rate: complex) -> list[list[tuple[complex, complex]]]:
        numerator, denominator = _kou_exponent(Polynomial([0, 1]))
        roots = np.sort((numerator - rate * denominator).roots())
        return [
            [((1 - a / pole) * b / (b - a), a) for a, b in (pair, pair[::-1])]
            for pair, pole in ((roots[2:], UP), (-roots[:2], DOWN))
        ]

    def touched(rate: complex) -> complex:
        return sum(weight * np.exp(-a * height) for weight, a in mixtures(rate)[0])

    def payoff(rate: complex) -> complex:
        maxima, falls = mixtures(rate)

        def below_barrier(z: complex) -> complex:
            """The mean of exp(z maximum) over the paths that survive."""
            return sum(weight * a * np.expm1((z - a) * height) / (z - a) for weight, a in maxima)

        return sum(
            weight * ((b * below_barrier(1) + below_barrier(-b)) / (b + 1) - below_barrier(0))
            for weight, b in falls
        )

    alive = running_max(S) < H
    observables = {
        "knock-out": sp.Piecewise((CALL, alive), (0, True)),
        "touch": sp.Piecewise((0, alive), (10 * sp.exp(-RATE * t), True)),
    }
    truth = {
        "knock-out": [100 * discount * at_fixed_time(payoff, 1)],
        "touch": [10 * discount * at_fixed_time(touched, 1)],
    }
    return Case(_kou_model(observables, H=barrier), [1], truth)


def _bates() -> Case:
    """Heston's variance, which here can reach 0, with Merton's jumps."""
    start, kappa, theta, xi, rho, lam, m, s = 0.04, 2, 0.04, 0.5, -0.7, 0.5, -0.1, 0.15
    drift = RATE - lam * math.expm1(m + s**2 / 2)
    jump = (LogNormal("J", m, s) - 1) * poisson("N", lam)
    model = SDE(
        {
            S: S * (drift * dt + sp.sqrt(v) * dW1 + jump),
            v: kappa * (theta - v) * dt + xi * sp.sqrt(v) * dW2,
        },
        initial=[100, start],
        correlation={(dW1, dW2): rho},
        observables={"call": CALL},
    )

    def exponent(z: complex) -> complex:
        b = kappa - rho * xi * z
        d = np.sqrt(b**2 - xi**2 * z * (z - 1))
        g, decay = (b - d) / (b + d), np.exp(-d)
        level = kappa * theta * (b - d - 2 * np.log((1 - g * decay) / (1 - g)))
        slope = (b - d) * (1 - decay) / (1 - g * decay)
        jumps = lam * np.expm1(m * z + (s * z) ** 2 / 2)
        return drift * z + (level + slope * start) / xi**2 + jumps

    return Case(model, [1], {"call": [100 * call_at_the_money(exponent, math.exp(-RATE))]})


OPTIONS: dict[str, Case] = {
    "merton": _merton([0.25, 1], sigma=0.2, lam=1, m=-0.1, s=0.15, K=100),
    # One path in 10,000 loses 95%. A first sample holds none, yet they add four tolerances.
    "catastrophe": _merton([1], sigma=0.15, lam=1e-4, m=-3, s=0.1, K=75),
    "kou": _kou(),
    "kou barrier": _kou_barrier(),
    "bates": _bates(),
}
TOLERANCES = {
    "merton": 0.02,
    "catastrophe": 0.0016,
    "kou": 0.03,
    "kou barrier": 0.03,
    "bates": 0.04,
}
