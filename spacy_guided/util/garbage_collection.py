"""Raising the garbage collector's threshold, which trades memory for speed."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

GC_THRESHOLD = 1_000_000  # new objects between two collections


@contextmanager
def raised_gc_threshold() -> Iterator[None]:
    """Make garbage collections rare inside this block.

    Python would otherwise scan millions of new objects repeatedly, and find little garbage.
    """
    previous = gc.get_threshold()[0]
    if previous == GC_THRESHOLD:  # another thread may have set that, and may finish first
        yield
        return
    gc.set_threshold(GC_THRESHOLD)
    try:
        yield
    finally:
        gc.set_threshold(previous)
