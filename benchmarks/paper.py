"""The experiments of Mora, Jimenez and Selva (arXiv:2006.06729): error against mean steps.

Run `python -m benchmarks.paper`. It prints a table and writes docs/images/paper.png. Each run has
a fixed budget of steps, so the smallest errors are hidden by sampling noise, and are marked so.
The Duffing problem ends at t = 20, the last of its reference values, where the paper goes to 80.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import sdegen
from problems.case import Case
from problems.standard import STANDARD

IMAGE = Path(__file__).resolve().parents[1] / "docs" / "images" / "paper.png"
PROBLEMS = ("linear", "additive", "landau 1", "landau 2", "duffing")
TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5)
FANG_GILES_TOLERANCES = (1e-2, 1e-3)  # the next would take 400,000 steps a path
STEP_BUDGET = 2e9  # of one run
MOST_PATHS = 1e7
DIVERGED = 1e3  # an error this large is a failure, finite or not
STYLES = {
    "euler, adaptive": {"color": "tab:blue", "marker": "o"},
    "taylor2, adaptive": {"color": "tab:red", "marker": "s"},
    "euler, constant": {"color": "tab:blue", "marker": "^", "linestyle": ":"},
    "taylor2, constant": {"color": "tab:red", "marker": "v", "linestyle": ":"},
    "euler, Fang–Giles": {"color": "tab:green", "marker": "D", "linestyle": "--"},
}


class Run(NamedTuple):
    """One point of a plot."""

    method: str
    tolerance: float
    steps: float
    error: float = math.inf  # the largest over the output times
    noise: float = 0.0  # three standard errors at that time, plus the true value's uncertainty

    @property
    def failed(self) -> bool:
        return not self.error < DIVERGED


def largest_error(case: Case, mean: np.ndarray, stderr: np.ndarray) -> tuple[float, float]:
    (truth,) = case.truth.values()
    error, noise = abs(mean - truth), 3 * stderr + case.uncertainty
    return error.max(), noise[error.argmax()]


def paths_by_time(steps: np.ndarray) -> np.ndarray:
    """Shares the budget among the output times. Early ones are cheap, and get more paths."""
    return np.minimum(STEP_BUDGET / len(steps) / steps, MOST_PATHS).astype(int)


def solver_runs(case: Case) -> Iterator[Run]:
    """At each tolerance, adaptive steps and then as many constant ones."""
    solver, (name,) = sdegen.build(case.model), case.truth

    def estimate(**keywords: Any) -> Any:
        return solver.estimate(case.times, max_step=0.5, seed=1, **case.keywords, **keywords)

    def score(result: Any) -> tuple[float, float]:
        return largest_error(case, result.mean[name], result.stderr[name])

    for scheme in "euler", "taylor2":
        for tolerance in TOLERANCES:
            paths = paths_by_time(estimate(scheme=scheme, step_atol=tolerance, paths=1000).steps)
            adaptive = estimate(scheme=scheme, step_atol=tolerance, paths=paths)
            steps = adaptive.steps[-1]
            yield Run(f"{scheme}, adaptive", tolerance, steps, *score(adaptive))
            try:
                constant = estimate(scheme=scheme, dt=case.times[-1] / steps, paths=paths)
                yield Run(f"{scheme}, constant", tolerance, steps, *score(constant))
            except solver.SolverError:
                yield Run(f"{scheme}, constant", tolerance, steps)


def fang_giles_run(tolerance: float) -> Run:
    """Euler on dX = 10 X dW with the step tolerance * max(1, |X|), which is blind to the noise."""
    case, rng = STANDARD["linear"], np.random.default_rng(1)
    counts = paths_by_time(np.array(case.times) / tolerance) // 40  # NumPy's steps cost more
    x, start, steps, summaries = np.full(counts[0], 5.0), 0.0, 0.0, []
    for end, count in zip(case.times, counts, strict=True):
        x, left = x[:count], np.full(count, float(end - start))
        while moving := np.count_nonzero(left):
            step = tolerance * np.maximum(1, abs(x))
            step = np.where(left < 1.000001 * step, left, step)
            x *= 1 + 10 * np.sqrt(step) * rng.standard_normal(count)
            left -= step
            steps += moving / count
        energy, start = np.log1p(x**2), end
        summaries.append((energy.mean(), energy.std() / math.sqrt(count)))
    return Run("euler, Fang–Giles", tolerance, steps, *largest_error(case, *np.array(summaries).T))


def print_table(problem: str, runs: list[Run]) -> None:
    print(f"\n{problem:20}{'tolerance':>10}{'steps':>8}{'error':>10}{'noise':>10}")
    for run in sorted(runs, key=lambda run: list(STYLES).index(run.method)):
        outcome = f"{'failed':>10}" if run.failed else f"{run.error:10.1e}{run.noise:10.0e}"
        print(f"{run.method:20}{run.tolerance:10.0e}{run.steps:8,.0f}{outcome}", flush=True)


def draw_panel(axes: Any, problem: str, runs: list[Run]) -> None:
    for method, style in STYLES.items():
        of_method = [run for run in runs if run.method == method]
        finished = [run for run in of_method if not run.failed]
        axes.loglog([run.steps for run in finished], [run.error for run in finished], **style)
        for run in finished:
            if run.error < run.noise:
                axes.plot(run.steps, run.error, markerfacecolor="white", **style)
        failed = [run.steps for run in of_method if run.failed]
        height = 0.96 if method.startswith("taylor2") else 0.91
        top = axes.get_xaxis_transform()
        axes.plot(failed, [height] * len(failed), "x", color=style["color"], transform=top)
    steps = [run.steps for run in runs]
    ticks = [float(f"{tick:.2g}") for tick in np.geomspace(min(steps), max(steps), 4)]
    axes.set_xticks(ticks, [f"{tick:,.0f}" for tick in ticks])
    axes.set_xticks([], minor=True)
    low, high = axes.get_ylim()
    axes.set(title=problem, xlabel="mean steps", ylabel="largest error")
    axes.set_ylim(low, high * (high / low) ** 0.15)  # room for the failures
    axes.grid(alpha=0.3)


def draw(results: dict[str, list[Run]]) -> None:
    figure = Figure(figsize=(12, 7), layout="constrained")
    *panels, key = figure.subplots(2, 3).flat
    for axes, problem in zip(panels, results, strict=True):
        draw_panel(axes, problem, results[problem])
    plain = {"color": "black", "linestyle": ""}
    entries = STYLES | {
        "constant steps failed": {"marker": "x", **plain},
        "within sampling noise": {"marker": "o", "markerfacecolor": "white", **plain},
    }
    key.legend([Line2D([], [], **style) for style in entries.values()], entries, loc="center")
    key.axis("off")
    IMAGE.parent.mkdir(exist_ok=True)
    figure.savefig(IMAGE, dpi=90)


def main() -> None:
    results = {}
    for problem in PROBLEMS:
        results[problem] = list(solver_runs(STANDARD[problem]))
        if problem == "linear":
            results[problem] += map(fang_giles_run, FANG_GILES_TOLERANCES)
        print_table(problem, results[problem])
    draw(results)


if __name__ == "__main__":
    main()
