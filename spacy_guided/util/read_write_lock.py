"""A readers-writer lock."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Condition
from typing import Any


class ReadWriteLock:
    """A lock that many readers may hold at once, or one writer.

    A waiting writer has priority over new readers, so a reader must not take the lock twice.
    """

    def __init__(self) -> None:
        self._changed = Condition()
        self._n_readers = 0
        self._has_writer = False

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Hold the lock as one of its readers."""
        with self._changed:
            while self._has_writer:
                self._changed.wait()
            self._n_readers += 1
        try:
            yield
        finally:
            with self._changed:
                self._n_readers -= 1
                if self._has_writer:
                    self._changed.notify_all()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Hold the lock exclusively, once all readers have released it."""
        with self._changed:
            self._changed.wait_for(lambda: not self._has_writer)
            self._has_writer = True
            try:
                self._changed.wait_for(lambda: not self._n_readers)
                yield
            finally:
                self._has_writer = False
                self._changed.notify_all()

    def __reduce__(self) -> tuple[Any, ...]:
        return ReadWriteLock, ()
