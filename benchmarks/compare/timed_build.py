"""Builds a model file, solves it loosely if asked, and prints what each took as JSON.

python -m benchmarks.compare.timed_build MODEL [--solve]
"""

import json
import runpy
import sys

import sdegen
from benchmarks.timing import clock


def main() -> None:
    """The clock starts at `sdegen.build`, after the imports and the model file's own work."""
    model = runpy.run_path(sys.argv[1])["model"]
    began = clock()
    solver = sdegen.build(model)
    seconds = {"build": clock().since(began)}
    if "--solve" in sys.argv:
        result = solver.estimate(rtol=0.05, atol=0.05, seed=1, threads=1)
        seconds["answer"] = clock().since(began)
        if not result.converged:
            sys.exit(f"The solve did not converge:\n{result}")
    print(json.dumps(seconds))


if __name__ == "__main__":
    main()
