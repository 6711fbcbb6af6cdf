"""Working through a stream of batches, in order, on one thread or several."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

Item = TypeVar("Item")


def start_each(
    job: Callable[[Item], object], items: Iterable[Item], threads: int
) -> Iterator[tuple[Item, Callable[[], object]]]:
    """Yield each item with a function that returns once its job is done, or raises its error."""
    if threads == 1:
        yield from ((item, partial(job, item)) for item in items)
        return
    # Unlike Executor.map, this reads only a little ahead, so the stream may be endless.
    started: deque[tuple[Item, Future[object]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            started.append((item, pool.submit(job, item)))
            if len(started) > 2 * threads:
                oldest, future = started.popleft()
                yield oldest, future.result
        yield from ((item, future.result) for item, future in started)
