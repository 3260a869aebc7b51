"""How long a user waits for a model that has never been built. Each build has a fresh process."""

import functools
import json
import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.compare.comparison import Comparison, RatioTable
from benchmarks.history import ROOT, model_file, run_python, scratch_folder
from benchmarks.overheads import RING
from benchmarks.timing import Seconds, Target, clock, in_turn, summarise
from problems.case import EXAMPLES
from problems.held_out import HELD_OUT

_EXAMPLES = {file.stem: file for file in sorted(EXAMPLES.glob("*.py")) if file.stem != "production"}
_DENSE = "basket(100)", "kuramoto(50)", "network(100)", "noise_matrix(20)"
_LARGE = {call: f"from problems import dense\nmodel = dense.{call}" for call in _DENSE}
_LARGE["ring(200)"] = RING.format(size=200)
_OTHER_MODEL = """
from sympy.abc import x
from sdegen import SDE, dt, wiener
model = SDE({x: -x * dt + wiener("W")}, initial={x: 1}, times=[1])
"""
_SCRIPT_TOLERANCE = 0.01  # which both scripts in `scripts` aim at


def _timed_build(package: Path, folder: Path, model: Path, *flags: str) -> dict[str, Seconds]:
    output = run_python(package, folder, "-m", "benchmarks.compare.timed_build", model, *flags)
    return {stage: Seconds(*seconds) for stage, seconds in json.loads(output).items()}


@functools.cache
def _used_cache(package: Path) -> Path:
    folder = scratch_folder()
    _timed_build(package, folder, model_file(_OTHER_MODEL), "--solve")
    return folder / "cache"


def _folder_with_used_cache(package: Path) -> Path:
    """Its cache holds what the build of one other model left, and so any engine."""
    folder = scratch_folder()
    shutil.copytree(_used_cache(package), folder / "cache")
    return folder


def _builds(
    comparison: Comparison, rounds: int, model: Path, *flags: str, used_cache: bool = True
) -> dict[tuple[str, str], Seconds]:
    """The median times, by side and stage."""

    def build(package: Path) -> dict[str, Seconds]:
        folder = _folder_with_used_cache(package) if used_cache else scratch_folder()
        return _timed_build(package, folder, model, *flags)

    jobs = {side: functools.partial(build, at) for side, at in comparison.packages.items()}
    return {
        (side, stage): summarise([run[stage] for run in runs])
        for side, runs in in_turn(jobs, comparison.rounds or rounds).items()
        for stage in runs[0]
    }


def first_answers(comparison: Comparison) -> Iterator[Target]:
    """From `sdegen.build` to an answer at a loose tolerance, for each example."""
    table = RatioTable("a first answer", "s", comparison.commit, "CPU: now, the build alone, s")
    for name in comparison.chosen(_EXAMPLES):
        times = _builds(comparison, 1, _EXAMPLES[name], "--solve")
        build_alone = f"{times['now', 'build'].cpu:.3g}"
        table.add(name, times["now", "answer"], times["then", "answer"], build_alone)
    return table.mean_at_most(1 / 5)


def empty_cache(comparison: Comparison) -> Iterator[Target]:
    """The first build on a machine."""
    table = RatioTable("a build with an empty cache", "s", comparison.commit)
    for name in comparison.chosen(["landau", "neuron"]):
        times = _builds(comparison, 1, _EXAMPLES[name], used_cache=False)
        table.add(name, times["now", "build"], times["then", "build"])
    return table.each_at_most(1.5)


def large_models(comparison: Comparison) -> Iterator[Target]:
    """Their builds, after that of another model."""
    table = RatioTable("a large build", "s", comparison.commit)
    for name in comparison.chosen(_LARGE):
        times = _builds(comparison, 1, model_file(_LARGE[name]))
        table.add(name, times["now", "build"], times["then", "build"])
    return table.each_at_most(1)


def _run_script(package: Path, script: str) -> Seconds:
    folder = _folder_with_used_cache(package)
    began = clock()
    answer = float(run_python(package, folder, Path(__file__).parent / "scripts" / script))
    seconds = clock().since(began)
    (truth,) = HELD_OUT["double well"].truth["right"]
    if not abs(answer - truth) < _SCRIPT_TOLERANCE:
        raise RuntimeError(f"{script} gave {answer}, and the true value is {truth}")
    return seconds


def beside_numba(comparison: Comparison) -> Iterator[Target]:
    """A whole script for a new small model, with Python's start, the imports and the compiler."""
    table = RatioTable("a script, beside Numba's", "s", "Numba", f"wall: {comparison.commit}, s")
    for name in comparison.chosen(["double_well"]):
        jobs = {
            side: functools.partial(_run_script, package, f"{name}_sdegen.py")
            for side, package in comparison.packages.items()
        }
        jobs["numba"] = functools.partial(_run_script, ROOT, f"{name}_numba.py")
        runs = in_turn(jobs, comparison.rounds or 3)
        now, then, numba = map(summarise, runs.values())
        table.add(name, now, numba, f"{then.wall:.3g}")
    return table.each_at_most(1)
