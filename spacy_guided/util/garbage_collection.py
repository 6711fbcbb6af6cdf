"""Sparing time by the use of memory."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

GC_THRESHOLD = 1_000_000  # new objects between two collections


@contextmanager
def raised_gc_threshold() -> Iterator[None]:
    """Python would search millions of new objects again and again, and find little garbage."""
    usual = gc.get_threshold()[0]
    if usual == GC_THRESHOLD:  # another thread may have set that, and may finish first
        yield
        return
    gc.set_threshold(GC_THRESHOLD)
    try:
        yield
    finally:
        gc.set_threshold(usual)
