"""QuantLib's barrier engine, at the cheapest settings that meet a tolerance with 99% confidence.

python -m benchmarks.peers.quantlib_barrier TOLERANCE

The settings are picked with the answer known, and the minutes that this takes are not counted.
"""

import argparse
import itertools
import math
from functools import partial

import QuantLib as ql

from benchmarks.peers.quantlib import _DAY_COUNT, _SEED, _TODAY, _flat, error_bound
from problems.events.options import BARRIER, OPTIONS, RATE, SIGMA, SPOT

TRUE_VALUE = OPTIONS["single barrier"].truth["call"][0]

# tolerance: (steps, paths, whether each path has an antithetic twin), the cheapest whose bias plus
# 2.58 standard deviations is within the tolerance.
SETTINGS: dict[float, tuple[int, int, bool]] = {0.002: (2, 2**19, True)}

_STEPS = (1, 2, 3, 4, 6, 8, 12, 16)
_PATHS = tuple(2**power for power in range(10, 23))


def price(steps: int, paths: int, antithetic: bool) -> float:
    """Price the up-and-out call from scratch, on the first `paths` Sobol points.

    The engine finds crossings between steps by the Brownian bridge, so one step has no bias here.
    It draws them from pseudo-random numbers, whose share of the variance more steps would cut.
    """
    ql.Settings.instance().evaluationDate = _TODAY
    sigma = ql.BlackConstantVol(_TODAY, ql.NullCalendar(), SIGMA, _DAY_COUNT)
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(SPOT)), _flat(RATE), ql.BlackVolTermStructureHandle(sigma)
    )
    option = ql.BarrierOption(
        ql.Barrier.UpOut,
        BARRIER,
        0,
        ql.PlainVanillaPayoff(ql.Option.Call, SPOT),
        ql.EuropeanExercise(_TODAY + 365),
    )
    option.setPricingEngine(
        ql.MCBarrierEngine(
            process,
            "lowdiscrepancy",
            timeSteps=steps,
            brownianBridge=True,
            antitheticVariate=antithetic,
            requiredSamples=paths,
            isBiased=False,
            seed=_SEED,
        )
    )
    return option.NPV()


def cheapest_settings(tolerance: float) -> tuple[int, int, bool]:
    """Those with the fewest steps in all whose error bound is within the tolerance."""
    # Among equals, twins come first: they share their Sobol points, which is cheaper.
    choices = itertools.product(_STEPS, _PATHS, (False, True))
    for steps, paths, antithetic in sorted(choices, key=lambda c: (math.prod(c[:2]) << c[2], c[1])):
        pricer = partial(price, steps, antithetic=antithetic)
        if error_bound(pricer, TRUE_VALUE, paths, tolerance) <= tolerance:
            return steps, paths, antithetic
    raise ValueError(f"no setting prices the barrier option to {tolerance:g}")


def main() -> None:
    """Print the cheapest settings for one tolerance."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tolerance", type=float)
    steps, paths, antithetic = cheapest_settings(parser.parse_args().tolerance)
    print(f"{steps} steps by 2^{paths.bit_length() - 1} paths{', antithetic' * antithetic}")


if __name__ == "__main__":
    main()
