"""Ends a call once its `max_seconds` have passed."""

import contextlib
import contextvars
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

# A call that has no answer yet goes on for this share of its limit more, or for so many seconds.
_GRACE, _LEAST_GRACE = 0.25, 0.3
_POLL = 0.02  # seconds between two looks at the clock, during that grace
_LONGEST_WAIT = 3600.0  # a lock refuses a timeout of centuries


class OutOfTime(BaseException):
    """Unwinds a call as Ctrl-C does, and likewise gathers the result so far."""

    partial: Any = None


class TimeLimit:
    """Of one call. While it is entered, it holds for every task on this thread."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self._began = seconds, time.monotonic()
        self._end = self._began + seconds
        self._last = self._end + max(_GRACE * seconds, _LEAST_GRACE)
        self.parts = 1.0  # of the call, each as large as the present one
        self.has_answer: Callable[[], bool] = lambda: False

    def __enter__(self) -> "TimeLimit":
        self._outer = _current.set(self)
        return self

    def __exit__(self, *exception: object) -> None:
        _current.reset(self._outer)
        self.has_answer = lambda: False  # which would keep a search alive

    @property
    def is_set(self) -> bool:
        """Whether the caller gave one."""
        return self.seconds < math.inf

    @property
    def elapsed(self) -> float:
        """In seconds."""
        return time.monotonic() - self._began

    def leave(self, share: float) -> None:
        """Begin a new part of the work, which must leave this share of the limit to later ones."""
        self._end, self.has_answer = self._began + (1 - share) * self.seconds, lambda: False

    @contextlib.contextmanager
    def sharing(self, parts: int) -> Iterator[None]:
        """For the first of so many parts, which share the time that is left."""
        end, now = self._end, time.monotonic()
        self._end, self.has_answer = min(end, now + (end - now) / parts), lambda: False
        try:
            yield
        finally:
            self._end = end

    def check(self) -> None:
        """Raises OutOfTime if the work must end."""
        now = time.monotonic()
        if now > self._end and (now > self._last or self.has_answer()):
            raise OutOfTime

    def result_of(self, future: Any) -> Any:
        """Waits for it as long as the limit allows."""
        while self.is_set:
            try:
                return future.result(min(max(self._end - time.monotonic(), _POLL), _LONGEST_WAIT))
            except TimeoutError:
                if future.done():  # just now, or with a TimeoutError of its own
                    break
                self.check()
        return future.result()


_current: contextvars.ContextVar[TimeLimit | None] = contextvars.ContextVar("limit", default=None)


def in_time() -> bool:
    """For a kernel to poll. It raises OutOfTime if the call on this thread must end."""
    if limit := _current.get():
        limit.check()
    return True
