"""QuantLib's Sobol engines, at the cheapest settings that meet a tolerance with 99% confidence.

python -m benchmarks.peers.quantlib PROBLEM TOLERANCE [--no-control]

The settings are picked with the answer known, and the time to find them is not counted. At the
tightest tolerances that search takes many minutes.
"""

import argparse
import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np
import QuantLib as ql

from problems.standard import STANDARD

# "asian" is the arithmetic call of examples/asian.py with eta = 0.
SPOT = STRIKE = 100.0
ASIAN_RATE, ASIAN_SIGMA, ASIAN_MATURITY = 0.05, 0.3, 1.0

TRUE_VALUES = {
    "heston 1": STANDARD["heston 1"].truth["call"][0],
    "heston 3": STANDARD["heston 3"].truth["call"][0],
    # Večeř's PDE by Crank–Nicolson. Extrapolations from two pairs of grids agree to 1e-8.
    "asian": 7.945629,
}

# (problem, tolerance): (steps, paths), the cheapest whose bias plus 2.58 standard deviations is
# within the tolerance.
SETTINGS: dict[tuple[str, float], tuple[int, int]] = {
    ("heston 1", 0.1): (3, 2**11),
    ("heston 1", 0.03): (6, 2**14),
    ("heston 1", 0.01): (24, 2**18),
    ("heston 3", 0.06): (48, 2**17),
    ("asian", 0.05): (12, 2**8),
    ("asian", 0.015): (32, 2**10),
    ("asian", 0.005): (32, 2**13),
    ("asian", 0.0015): (64, 2**16),
}
WITHOUT_CONTROL = {("asian", 0.005): (24, 2**16)}

_QUANTILE = 2.58
# The engines cannot skip points, so the cost of measuring blocks is quadratic in their number.
_BLOCKS = 16
_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_PATHS = tuple(2**power for power in range(6, 21))
# Direction numbers past the 32nd dimension are drawn from the seed, and 0 would mean the clock.
_SEED = 1

_TODAY = ql.Date(1, ql.January, 2001)
_DAY_COUNT = ql.Actual365Fixed()


def price(problem: str, steps: int, paths: int, *, control: bool = True) -> float:
    """Price from scratch, on the first `paths` Sobol points.

    `control` turns on the Asian engine's geometric control variate. It is one flag, which a
    QuantLib user would set, but it rests on a closed form for this one model and payoff.
    """
    ql.Settings.instance().evaluationDate = _TODAY
    if problem == "asian":
        return _asian(steps, paths, control)
    return _heston(problem, steps, paths)


def _flat(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, rate, _DAY_COUNT))


def _heston(problem: str, steps: int, paths: int) -> float:
    case = STANDARD[problem]
    params = case.keywords["params"]
    process = ql.HestonProcess(
        _flat(params["r"]),
        _flat(0),
        ql.QuoteHandle(ql.SimpleQuote(SPOT)),
        case.keywords["initial"]["v"],
        *(params[name] for name in ("kappa", "theta", "xi", "rho")),
        # On both problems the martingale correction removes most of the bias.
        ql.HestonProcess.QuadraticExponentialMartingale,
    )
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call, STRIKE),
        ql.EuropeanExercise(_TODAY + round(365 * case.times[0])),
    )
    option.setPricingEngine(
        ql.MCEuropeanHestonEngine(
            process, "lowdiscrepancy", timeSteps=steps, requiredSamples=paths, seed=_SEED
        )
    )
    return option.NPV()


def _asian(steps: int, paths: int, control: bool) -> float:
    # Fixings at midpoints have a bias of order 1 / steps², against 1 / steps at the ends. Dates
    # are whole days, so the clock is rescaled to make each interval two days long.
    speed = ASIAN_MATURITY * 365 / (2 * steps)
    fixings = [_TODAY + day for day in range(1, 2 * steps, 2)]
    sigma = ql.BlackConstantVol(
        _TODAY, ql.NullCalendar(), ASIAN_SIGMA * math.sqrt(speed), _DAY_COUNT
    )
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(SPOT)),
        _flat(ASIAN_RATE * speed),
        ql.BlackVolTermStructureHandle(sigma),
    )
    # The control variate is biased if payment comes after the last fixing. So the option pays on
    # that date, and the last half interval is discounted here.
    option = ql.DiscreteAveragingAsianOption(
        ql.Average.Arithmetic,
        fixings,
        ql.PlainVanillaPayoff(ql.Option.Call, STRIKE),
        ql.EuropeanExercise(fixings[-1]),
    )
    option.setPricingEngine(
        ql.MCDiscreteArithmeticAPEngine(
            process,
            "lowdiscrepancy",
            brownianBridge=True,
            controlVariate=control,
            requiredSamples=paths,
            seed=_SEED,
        )
    )
    return option.NPV() * math.exp(-ASIAN_RATE * ASIAN_MATURITY / (2 * steps))


def _least_bound(errors: list[float]) -> float:
    """The least that |bias| + 2.58 deviations can come to, whatever the unseen blocks hold.

    At best they are all equal, at a value between one that cancels the bias and the mean so far.
    """
    unseen = _BLOCKS - len(errors)
    guesses = np.linspace(-sum(errors) / max(unseen, 1), np.mean(errors), 200)
    blocks = np.array([errors + [guess] * unseen for guess in guesses])
    return float(np.min(abs(blocks.mean(axis=1)) + _QUANTILE * blocks.std(axis=1, ddof=1)))


def error_bound(
    pricer: Callable[[int], float], truth: float, paths: int, give_up: float = math.inf
) -> float:
    """The bias plus 2.58 standard deviations, over consecutive blocks of `paths` points.

    Returns early, with a lower bound, once the result is sure to exceed `give_up`.
    """
    errors: list[float] = []
    for count in range(1, _BLOCKS + 1):
        errors.append(count * (pricer(count * paths) - truth) - sum(errors))
        if (bound := _least_bound(errors)) > give_up:
            break
    return bound


def cheapest_settings(problem: str, tolerance: float, *, control: bool = True) -> tuple[int, int]:
    """The steps and paths of least product whose error bound is within the tolerance."""
    for steps, paths in sorted(itertools.product(_STEPS, _PATHS), key=math.prod):
        pricer = partial(price, problem, steps, control=control)
        if error_bound(pricer, TRUE_VALUES[problem], paths, tolerance) <= tolerance:
            return steps, paths
    raise ValueError(f"no setting prices {problem} to {tolerance:g}")


def main() -> None:
    """Print the cheapest settings for one problem and tolerance."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", choices=list(TRUE_VALUES))
    parser.add_argument("tolerance", type=float)
    parser.add_argument("--no-control", dest="control", action="store_false")
    arguments = parser.parse_args()
    steps, paths = cheapest_settings(
        arguments.problem, arguments.tolerance, control=arguments.control
    )
    print(f"{steps} steps by 2^{paths.bit_length() - 1} paths")


if __name__ == "__main__":
    main()
