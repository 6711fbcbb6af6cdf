"""Sparing time by the use of memory."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def with_rare_garbage_collection() -> Iterator[None]:
    """Python would search millions of new objects again and again, and find little garbage."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
