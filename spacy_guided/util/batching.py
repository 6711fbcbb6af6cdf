"""Working through a stream of Docs in batches, in order, on one thread or several."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

Item = TypeVar("Item")
SizedItem = TypeVar("SizedItem", bound=Sized)
Job = Callable[[], Any]

# Enough for a component's weights to settle in the processor's cache before the next one's turn.
BATCH_TOKENS = 32_768


@dataclass
class _QueuedJob:
    item: Any
    job: Job
    future: Future[Any]

    def take_over(self) -> bool:
        """Do the job on this thread, unless it has been started."""
        if not self.future.cancel():
            return False
        self.future = Future()
        try:
            self.future.set_result(self.job())
        except Exception as error:
            self.future.set_exception(error)
        return True


def start_each(jobs: Iterable[tuple[Item, Job]], threads: int) -> Iterator[tuple[Item, Job]]:
    """Yield each item with a function that returns its job's result, or raises its error.

    The calling thread counts as one. It makes the jobs and uses their results, which needs the
    GIL, and does a job itself only when it would otherwise wait.
    """
    if threads == 1:
        yield from jobs
        return
    tasks: deque[_QueuedJob] = deque()

    def oldest() -> tuple[Item, Job]:
        while not tasks[0].future.done() and any(task.take_over() for task in reversed(tasks)):
            pass
        task = tasks.popleft()
        return task.item, task.future.result

    with ThreadPoolExecutor(threads - 1) as pool:
        for item, job in jobs:
            tasks.append(_QueuedJob(item, job, pool.submit(job)))
            # Unlike Executor.map, this reads only a little ahead, so the stream may be endless.
            while tasks and (tasks[0].future.done() or len(tasks) > 3 * threads):
                yield oldest()
        while tasks:
            yield oldest()


def failing(error: Exception) -> Job:
    """A job that raises an error in its turn, after the items before it have been used."""
    future: Future[None] = Future()
    future.set_exception(error)
    return future.result


def batch_by_size(
    items: Iterable[SizedItem], n_tokens: int, most_items: int | None = None
) -> Iterator[list[SizedItem]]:
    """Close a batch of Docs or Examples once it has `n_tokens` tokens or `most_items` items."""
    batch, size = [], 0
    for item in items:
        batch.append(item)
        size += len(item)
        if size >= n_tokens or len(batch) == most_items:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
