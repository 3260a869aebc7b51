"""The stochastic cases of the SBML Test Suite, judged by the suite's own test.

python -m benchmarks.sbml_suite FOLDER [--paths 10000] [--seed 1]        needs the `sbml` extra

FOLDER holds a folder for each case, as `cases/stochastic` of the suite does. At each time,
Z = √n (mean - μ)/σ must lie in the case's meanRange, and Y = √(n/2) (S²/σ² - 1) in its sdRange.
"""

import argparse
import csv
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import sdegen
from benchmarks.timing import heading, row

# A right solver has a Z out of range at one time in 370, and so somewhere in one case of ten.
# A fault shows in every sample. So a case fails if each of this many samples has a miss.
_SAMPLES = 3


class Scores(NamedTuple):
    """Z and Y of one sample, by output."""

    z: np.ndarray
    y: np.ndarray
    spread: np.ndarray  # of Y under a right solver. The suite assumes 1, as of a normal law.


def _settings(file: Path) -> dict[str, str]:
    lines = (line.partition(":") for line in file.read_text().splitlines())
    return {key.strip(): value.strip() for key, _, value in lines}


def _outside(scores: np.ndarray, limits: str) -> int:
    low, high = map(float, limits.strip("()").split(","))
    return int(np.sum(~((low < scores) & (scores < high))))


def _scores(sample: np.ndarray, mean: np.ndarray, deviation: np.ndarray) -> Scores:
    """Where the true deviation is 0, every path must have the true value."""
    paths, is_random = len(sample), deviation > 0
    standard = (sample - mean) / np.where(is_random, deviation, 1)
    fixed = np.where(np.isclose(sample, mean).all(axis=0), 0, np.inf)
    z = np.sqrt(paths) * standard.mean(axis=0)
    y = np.sqrt(paths / 2) * ((standard**2).mean(axis=0) - 1)
    spread = np.maximum((standard**2).std(axis=0) / np.sqrt(2), 1)
    return Scores(np.where(is_random, z, fixed), np.where(is_random, y, fixed), spread)


def _passes(model: Path, paths: int, seed: int) -> bool:
    """Prints the model's row, whose figures are those of its first sample."""
    case = model.name.partition("-")[0]
    settings = _settings(model.with_name(f"{case}-settings.txt"))
    with model.with_name(f"{case}-results.csv").open(newline="") as file:
        header, *lines = filter(None, csv.reader(file))
    truth = dict(zip(map(str.strip, header), np.array(lines, dtype=float).T, strict=True))
    times, names = truth[header[0].strip()], settings["variables"].replace(",", " ").split()
    solver, cells, verdict = sdegen.build(model), [], "FAILS"
    for attempt in range(_SAMPLES):
        began = time.perf_counter()
        sample = solver.sample(times, paths=paths, seed=seed + attempt)
        seconds = time.perf_counter() - began
        scores = [_scores(sample[n], truth[f"{n}-mean"], truth[f"{n}-sd"]) for n in names]
        z, y, spread = map(np.concatenate, zip(*scores, strict=True))
        means, deviations = _outside(z, settings["meanRange"]), _outside(y, settings["sdRange"])
        cells = cells or [f"{abs(z).max():.1f}", means, f"{abs(y).max():.1f}", deviations]
        if not means and not _outside(y / spread, settings["sdRange"]):
            verdict = "passes" + f" on sample {attempt + 1}" * bool(attempt)
            verdict += f", given that Y spreads by {spread.max():.1f}" * bool(deviations)
            break
    print(row(model.stem, len(z), *cells, f"{seconds:.2f}", verdict), flush=True)
    return verdict != "FAILS"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--paths", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    models = sorted(arguments.folder.glob("**/*-sbml-l[23]v*.xml"))
    if not models:
        parser.error(f"{arguments.folder} holds no file such as 00001/00001-sbml-l3v2.xml.")
    print(heading("case", "outputs", "largest Z", "out", "largest Y", "out", "seconds", "verdict"))
    passed = 0
    for number, model in enumerate(models):
        try:
            passed += _passes(model, arguments.paths, arguments.seed + _SAMPLES * number)
        except sdegen.ModelError as error:
            print(row(model.stem, *[""] * 6, f"REFUSED: {error}"))
    print(f"\n{passed} of {len(models)} pass, with {arguments.paths:,} paths each.")
    sys.exit(passed < len(models))


if __name__ == "__main__":
    main()
