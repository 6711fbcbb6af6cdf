"""Splitting a stream of Docs into batches, and processing them in order on several threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

Item = TypeVar("Item")
SizedItem = TypeVar("SizedItem", bound=Sized)
Job = Callable[[], Any]

# Large enough for a component's weights to settle in the CPU cache before the next component runs.
BATCH_TOKENS = 32_768


@dataclass
class _QueuedJob:
    """A job that has been submitted to a thread pool, with its item and its future."""

    item: Any
    job: Job
    future: Future[Any]

    def try_run_here(self) -> bool:
        """Run the job on this thread, unless the pool has started it. Returns whether it ran."""
        if not self.future.cancel():
            return False
        self.future = Future()
        try:
            self.future.set_result(self.job())
        except Exception as error:
            self.future.set_exception(error)
        return True


def start_jobs(jobs: Iterable[tuple[Item, Job]], threads: int) -> Iterator[tuple[Item, Job]]:
    """Run jobs on a thread pool, and yield them in their original order.

    The calling thread creates the jobs and uses their results, which needs the GIL. It runs a job
    itself only when it would otherwise wait.

    jobs (Iterable[tuple[Item, Job]]): Each item, with the function that processes it.
    threads (int): The number of threads, including the calling thread.
    YIELDS (tuple[Item, Job]): Each item, with a function that returns its result or raises.
    """
    if threads == 1:
        yield from jobs
        return
    queue: deque[_QueuedJob] = deque()

    def pop_oldest() -> tuple[Item, Job]:
        while not queue[0].future.done() and any(x.try_run_here() for x in queue):
            pass
        oldest = queue.popleft()
        return oldest.item, oldest.future.result

    with ThreadPoolExecutor(threads - 1) as pool:
        for item, job in jobs:
            queue.append(_QueuedJob(item, job, pool.submit(job)))
            # Unlike Executor.map, this reads only a little ahead, so the stream may be endless.
            while queue and (queue[0].future.done() or len(queue) > 3 * threads):
                yield pop_oldest()
        while queue:
            yield pop_oldest()


def failing_job(error: Exception) -> Job:
    """Return a job that raises `error` when called, so that earlier items are yielded first."""
    future: Future[None] = Future()
    future.set_exception(error)
    return future.result


def batch_by_size(
    items: Iterable[SizedItem], n_tokens: int, max_items: int | None = None
) -> Iterator[list[SizedItem]]:
    """Yield batches of Docs or Examples. Each ends at `n_tokens` tokens or `max_items` items."""
    batch, size = [], 0
    for item in items:
        batch.append(item)
        size += len(item)
        if size >= n_tokens or len(batch) == max_items:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
