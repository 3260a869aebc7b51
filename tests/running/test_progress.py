"""Progress, as calls and as a bar."""

import io
import sys

import pytest

from sdegen.runtime.execution import progress
from tests.running.support import JOB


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


def test_anything_else_is_refused(landau):
    with pytest.raises(TypeError, match="True, False or a callable"):
        landau.estimate(progress="yes", **JOB)
