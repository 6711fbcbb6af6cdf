"""Sparing time by the use of memory."""

import gc
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from itertools import filterfalse
from typing import Any, TypeVar

Key = TypeVar("Key", bound=Hashable)
Answer = TypeVar("Answer")

MOST_REMEMBERED = 100_000


@contextmanager
def with_rare_garbage_collection() -> Iterator[None]:
    """Python would search millions of new objects again and again, and find little garbage."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class Memo:
    """Remembers the answers for a bounded number of keys, and none once it is pickled."""

    def __init__(self) -> None:
        self._known: dict[Any, Any] = {}

    def answers(self, keys: Sequence[Key], work_out: Callable[[Key], Answer]) -> list[Answer]:
        # A new dictionary, since another thread may be reading the old one.
        known = self._known = self._known if len(self._known) < MOST_REMEMBERED else {}
        for key in filterfalse(known.__contains__, keys):
            known[key] = work_out(key)
        return list(map(known.__getitem__, keys))

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()
