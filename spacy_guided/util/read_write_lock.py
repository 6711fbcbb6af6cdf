"""A readers-writer lock."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Condition, RLock
from typing import Any


class ReadWriteLock:
    """A lock that many readers may hold at once, or one writer.

    A waiting writer has priority over new readers, so a reader must not take the lock twice.
    """

    def __init__(self) -> None:
        self._mutex = RLock()
        self._changed = Condition(self._mutex)
        self._n_readers = 0
        self._has_writer = False

    def reading(self) -> "ReadWriteLock":
        """Return a context manager that holds the lock as one of its readers.

        It is the lock itself, since a generator would take as long as labelling a few tokens.
        """
        return self

    def __enter__(self) -> None:
        with self._mutex:
            while self._has_writer:
                self._changed.wait()
            self._n_readers += 1

    def __exit__(self, *error: object) -> None:
        with self._mutex:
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
