"""Sharing batches among processes, and taking their results back in the input's order."""

import asyncio
import logging
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from functools import partial
from threading import Thread
from typing import Any

from ..errors import GuidedError, printable
from .batch_labeller import LabellingJob, LabellingResult, label_batch
from .passages import Passage

Passages = list[Passage]
# Enough to keep a worker busy while an earlier batch is slow, and few enough to bound the memory.
BATCHES_PER_WORKER = 4
MOST_ATTEMPTS = 3
SECONDS_BETWEEN_COUNTS = 5
MOST_WORKERS_ON_WINDOWS = 61


def label_in_order(
    job: LabellingJob, batches: Iterable[Passages], say: Callable[[str], None]
) -> Generator[LabellingResult, None, None]:
    if job.options.workers == 1 and not job.options.scheduler:
        for batch in batches:
            yield from label_batch(job, batch)
        return
    with closing(_Cluster(job, say) if job.options.scheduler else _Processes(job)) as pool:
        for batch in batches:
            pool.submit(batch)
            while len(pool.pending) >= BATCHES_PER_WORKER * pool.n_workers:
                yield from pool.oldest()
        while pool.pending:
            yield from pool.oldest()


def _deadly(batch: Passages) -> GuidedError:
    return GuidedError(
        printable(
            f"A worker dies each time near {batch[0].name}. It may be out of memory: try fewer "
            f"workers, or --lines."
        )
    )


class _Processes:
    def __init__(self, job: LabellingJob) -> None:
        self.job, self.n_workers = job, job.options.workers
        if os.name == "nt":
            self.n_workers = min(self.n_workers, MOST_WORKERS_ON_WINDOWS)
        self.pending: deque[tuple[Passages, Future[list[LabellingResult]]]] = deque()
        self._executor = self._new_executor()

    def _new_executor(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self.n_workers, initializer=_follow_parent)

    def submit(self, batch: Passages) -> None:
        try:
            future = self._executor.submit(label_batch, self.job, batch)
        except BrokenProcessPool as error:
            future = Future()
            future.set_exception(error)
        self.pending.append((batch, future))

    def oldest(self) -> list[LabellingResult]:
        for _ in range(MOST_ATTEMPTS):
            if not isinstance(self.pending[0][1].exception(), BrokenProcessPool):
                return self.pending.popleft()[1].result()
            self._start_again()
        raise _deadly(self.pending[0][0])

    def _start_again(self) -> None:
        """One worker's death ends the whole pool."""
        self.close()
        self._executor = self._new_executor()
        for _ in range(len(self.pending)):
            self.submit(self.pending.popleft()[0])

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    Thread(target=end_with_parent, daemon=True).start()


class _Cluster:
    """Dask itself runs a dead worker's tasks again."""

    def __init__(self, job: LabellingJob, say: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise GuidedError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
        for name in ("distributed", "distributed.client"):  # their tracebacks would bury our error
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self.job, self._say, self._has_told = job, say, False
        self.pending: deque[tuple[Passages, Any]] = deque()
        try:
            self._client = Client(job.options.scheduler, set_as_default=False)
        except (OSError, ValueError) as error:
            raise GuidedError(printable(f"Cannot reach the --scheduler: {error}")) from None
        self.n_workers = 1

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except (Exception, asyncio.CancelledError) as error:
            is_lost = isinstance(error, CancelledError | asyncio.CancelledError | OSError)
            if isinstance(error, GuidedError) or not (is_lost or self._client.status != "running"):
                raise
            raise GuidedError(
                "The connection to the --scheduler was lost, so nothing was written."
            ) from None

    def _count_workers(self) -> None:
        """They may join and leave at any time."""
        n_workers = len(self._client.nthreads())
        if not n_workers and not self._has_told:
            self._say("The cluster has no workers. Waiting for one to join.")
        self.n_workers, self._has_told = max(n_workers, 1), not n_workers

    def submit(self, batch: Passages) -> None:
        # Wrapped, or Dask would search each text of the list for tasks.
        task = partial(label_batch, self.job, batch)
        with self._connected():
            self._count_workers()
            self.pending.append((batch, self._client.submit(task, pure=False)))

    def oldest(self) -> list[LabellingResult]:
        from distributed import KilledWorker

        batch, future = self.pending.popleft()
        with self._connected():
            while not future.done():
                try:
                    future.exception(timeout=SECONDS_BETWEEN_COUNTS)
                except (TimeoutError, asyncio.TimeoutError):
                    self._count_workers()
            if future.status != "error":
                return future.result()
        try:
            return future.result()
        except KilledWorker:
            raise _deadly(batch) from None

    def close(self) -> None:
        self._client.close()
