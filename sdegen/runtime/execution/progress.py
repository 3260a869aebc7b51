"""Reports progress to a callable, or as a bar on a terminal."""

import sys
import time
from typing import Any

_BAR_WIDTH = 24
_LINE_WIDTH = 77  # a line that wraps cannot be redrawn
_REDRAW_SECONDS = 0.1


class Progress:
    """Counts paths. The plan is a forecast, and changes as the solver learns more."""

    def __init__(self, report: Any) -> None:
        self._report = report if callable(report) else None
        if report and not callable(report) and _on_screen():
            self._report = self._draw
        self._done = self._planned = self._drawn = 0
        self._began = self._last_draw = time.monotonic()

    @property
    def shown(self) -> bool:
        """Whether anyone sees the plan."""
        return self._report is not None

    def expect(self, paths: float) -> None:
        """Plan for this many paths beyond those done."""
        self._planned = self._done + int(paths)

    def postpone(self, paths: float) -> None:
        """Add this many to the plan."""
        self._planned = max(self._planned, self._done) + int(paths)

    def advance(self, paths: int) -> None:
        """Count finished paths."""
        self._done += paths
        if self._report:
            self._report(self._done, max(self._done, self._planned))

    def complete(self) -> None:
        """Report that nothing is left, if the plan said otherwise."""
        if self._planned > self._done:
            self.expect(0)
            self.advance(0)

    def close(self) -> None:
        """Erase the bar."""
        if self._drawn:
            self._write(" " * (self._drawn + 2) + "\r")  # the terminal may have added ^C

    def _draw(self, done: int, planned: int) -> None:
        now = time.monotonic()
        if now - self._last_draw < _REDRAW_SECONDS:
            return
        self._last_draw, share = now, done / planned
        minutes, seconds = divmod(round((now - self._began) * (planned - done) / done), 60)
        clock = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
        counts = f"{done:,}/{planned:,} paths  ETA {clock}:{seconds:02}"
        width = min(_BAR_WIDTH, _LINE_WIDTH - len(f"100% [] {counts}"))
        bar = ("#" * int(share * width)).ljust(width, "-")
        line = f"{int(100 * share):3}% [{bar}] {counts}"
        self._write(line.ljust(self._drawn))
        self._drawn = len(line)

    def _write(self, text: str) -> None:
        sys.stderr.write("\r" + text)
        sys.stderr.flush()


def _on_screen() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())
