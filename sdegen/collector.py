"""Keeps Python's cyclic garbage collector from slowing the compiler down."""

import contextlib
import gc
from collections.abc import Iterator

_ALLOCATIONS_PER_COLLECTION = 50_000


@contextlib.contextmanager
def rare_collections() -> Iterator[None]:
    """For an import or a stage, which makes many objects and keeps nearly all of them.

    At Python's own pace, scanning those takes up to a fifth of the time. The collector is not
    switched off, as a large model does leave cycles behind.
    """
    before, *older = gc.get_threshold()
    too_often = 0 < before < _ALLOCATIONS_PER_COLLECTION  # 0 means never
    if too_often:
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION, *older)
    try:
        yield
    finally:
        if too_often:
            gc.set_threshold(before, *older)
