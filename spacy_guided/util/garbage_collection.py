"""Sparing time by the use of memory."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

RARELY = 1_000_000  # new objects between two collections


@contextmanager
def with_rare_garbage_collection() -> Iterator[None]:
    """Python would search millions of new objects again and again, and find little garbage."""
    usual = gc.get_threshold()[0]
    if usual == RARELY:  # another thread may have set that, and may finish first
        yield
        return
    gc.set_threshold(RARELY)
    try:
        yield
    finally:
        gc.set_threshold(usual)
