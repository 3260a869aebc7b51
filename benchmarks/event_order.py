"""The weak order under constant steps, for a barrier, a passage time and a wall.

python -m benchmarks.event_order [--paths 4e6] [PROBLEM ...]

Euler's error has a term in dt^1.5 of the other sign, so its slope nears 1 slowly and from below.
On the barrier, quadrature over the chain of Euler steps and their bridges gives a slope of 0.78
from dt = 1/16 to 1/32, and 0.97 from 1/512 to 1/1024.
"""

import argparse

from benchmarks.timing import heading, row
from problems.events.varying import VARYING
from problems.weak_order import measure_errors, order

_STEPS = [2.0**-power for power in range(2, 8)]
_SCHEMES = {"euler": _STEPS, "taylor2": _STEPS[:4]}  # past which its errors are lost in the noise


def main() -> None:
    """Print each error with its standard error, and the order over the last three clear ones."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=float, default=4e6)
    parser.add_argument("problems", nargs="*", default=list(VARYING))
    arguments = parser.parse_args()
    print(heading("problem", "scheme", *(f"dt = 1/{1 / step:g}" for step in _STEPS), "order"))
    for name in arguments.problems:
        for scheme, steps in _SCHEMES.items():
            errors = measure_errors(VARYING[name], scheme, steps, arguments.paths)
            cells = [f"{error.value:.5f} ± {error.stderr:.5f}" for error in errors]
            cells += [""] * (len(_STEPS) - len(steps))
            slope = order([error for error in errors if error.clear][-3:])
            print(row(name, scheme, *cells, f"{slope:.2f}"), flush=True)


if __name__ == "__main__":
    main()
