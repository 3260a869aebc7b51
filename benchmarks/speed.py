"""Runs sdegen and its peers side by side, and prints the tables of docs/performance.md.

python -m benchmarks.speed [PART ...]        needs the `bench` extra, Linux and an idle machine
"""

import argparse
import importlib.metadata
import platform
import re
from pathlib import Path

from benchmarks.beside_release import beside_release, steps_beside_release
from benchmarks.overheads import overheads
from benchmarks.step_costs import step_costs, thread_and_output_costs
from benchmarks.timing import heading
from benchmarks.work_precision import work_precision

PARTS = {
    part.__name__: part
    for part in (
        step_costs,
        thread_and_output_costs,
        overheads,
        beside_release,
        steps_beside_release,
        work_precision,
    )
}
PACKAGES = ("numpy", "cython", "numba", "jax", "diffrax", "jitcsde")


def main() -> None:
    """Run the parts one at a time, then print their targets together."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    names = parser.parse_args().parts
    if unknown := set(names) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}; choose from {', '.join(PARTS)}")
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[:1]
    versions = [f"{package} {importlib.metadata.version(package)}" for package in PACKAGES]
    print(*processor, f"Python {platform.python_version()}", *versions, sep=", ")
    targets = [target for name in names for target in PARTS[name]()]
    print(heading("what", "measured", "target", "met"), *targets, sep="\n")


if __name__ == "__main__":
    main()
