"""Progress, as calls and as a bar."""

import io
import itertools
import re
import sys

import pytest

from sdegen.runtime.execution import progress
from tests.runtime.support import JOB


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("job", [JOB, {"times": 1, "atol": 0.02, "seed": 1}])
def test_a_callable_sees_the_count_rise_to_the_plan(landau, job):
    calls = []
    landau.estimate(progress=lambda *counts: calls.append(counts), **job)
    counts = [done for done, _ in calls]
    assert len(calls) > 1 and counts == sorted(counts)
    assert all(done <= planned for done, planned in calls)
    assert calls[-1][0] == calls[-1][1] == job.get("paths", counts[-1])


@pytest.mark.parametrize(("seconds", "eta"), [(25, "1:15"), (1500, "1:15:00")])
def test_the_bar_forecasts_from_the_rate_so_far_and_is_erased(monkeypatch, seconds, eta):
    terminal, clock = Terminal(), [0]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        patch.setattr(progress.time, "monotonic", lambda: clock[0])
        bar = progress.Progress(True)
        bar.expect(4000)
        clock[0] = seconds
        bar.advance(1000)
        bar.close()
    line = f" 25% [######------------------] 1,000/4,000 paths  ETA {eta}"
    assert terminal.getvalue() == f"\r{line}\r{' ' * len(line + '^C')}\r"


def drawn_after_a_minute(monkeypatch, run):
    terminal, clock = Terminal(), [0]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        patch.setattr(progress.time, "monotonic", lambda: clock[0])
        bar = progress.Progress(True)
        clock[0] = 60
        run(bar)
    return terminal.getvalue()


def test_the_bar_weighs_paths_by_their_work(monkeypatch):
    def run(bar):
        bar.expect(1010, lambda: 3 * progress.work_of(1000, 8000))
        bar.advance(1000, 8000)

    line = " 25% [######------------------] 1,000/1,010 paths  ETA 3:00"
    assert drawn_after_a_minute(monkeypatch, run) == f"\r{line}"


def test_before_a_forecast_the_bar_claims_no_share(monkeypatch):
    def run(bar):
        bar.expect(2000, final=False)
        bar.advance(1000, 8000)

    line = "  ?% [------------------------] 1,000/2,000 paths  ETA >1:00"
    assert drawn_after_a_minute(monkeypatch, run) == f"\r{line}"


def test_over_levels_of_unequal_cost_the_share_follows_the_steps(landau, monkeypatch):
    options = landau.estimate([0.5, 5], atol=0.004, seed=1).options
    base, *links = options["levels"]
    levels = [base | {"paths": 8192}, *(link | {"paths": 4096 // len(links)} for link in links)]
    searched = landau.estimate(
        **options | {"levels": levels, "paths": sum(level["paths"] for level in levels)}
    )
    works = [level["work"] for level in searched.levels if level["in_answer"]]
    paths = [level["paths"][0] for level in searched.levels if level["in_answer"]]
    terminal = Terminal()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        patch.setattr(progress.time, "monotonic", itertools.count().__next__)
        landau.estimate(reuse=searched, progress=True, threads=1)
    drawn = re.findall(r"(\d+)% \S+ ([\d,]+)/", terminal.getvalue())
    shares = {int(done.replace(",", "")): int(share) for share, done in drawn}
    # The differences run first. They are few of the paths, and much of the work.
    expected = 100 * sum(works[1:]) / sum(works)
    assert expected > 100 * sum(paths[1:]) / sum(paths) + 20
    assert shares[sum(paths[1:])] == pytest.approx(expected, abs=10)
    assert shares[sum(paths)] == 100


def test_anything_else_is_refused(landau):
    with pytest.raises(TypeError, match="True, False or a callable"):
        landau.estimate(progress="yes", **JOB)
