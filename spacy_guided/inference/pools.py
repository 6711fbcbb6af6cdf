"""Distribute batches over worker processes or a Dask cluster, and keep the input's order."""

import asyncio
import logging
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from functools import partial
from threading import Thread
from typing import Any

from ..errors import Echo, GuidedError, printable
from .batch_labeller import LabellingJob, LabellingResult, label_batch
from .passages import Passage

Passages = list[Passage]
# Enough to keep a worker busy while an earlier batch is slow, and few enough to bound the memory.
BATCHES_PER_WORKER = 4
MAX_BATCH_ATTEMPTS = 3
WORKER_POLL_SECONDS = 5
MAX_WORKERS_ON_WINDOWS = 61


def label_in_order(
    job: LabellingJob, batches: Iterable[Passages], echo: Echo
) -> Generator[LabellingResult, None, None]:
    """Label the batches, in parallel if the job asks for it, and yield results in input order."""
    if job.options.workers == 1 and not job.options.scheduler:
        for batch in batches:
            yield from label_batch(job, batch)
        return
    with closing(_DaskPool(job, echo) if job.options.scheduler else _ProcessPool(job)) as pool:
        for batch in batches:
            pool.submit(batch)
            while len(pool.pending) >= BATCHES_PER_WORKER * pool.n_workers:
                yield from pool.pop_oldest()
        while pool.pending:
            yield from pool.pop_oldest()


def _worker_death_error(batch: Passages) -> GuidedError:
    advice = "It may be out of memory: try fewer workers, or --lines."
    return GuidedError(printable(f"A worker dies each time near {batch[0].name}. {advice}"))


class _ProcessPool:
    """Labels batches in local worker processes, and retries them if a worker dies."""

    def __init__(self, job: LabellingJob) -> None:
        self.job, self.n_workers = job, job.options.workers
        if os.name == "nt":
            self.n_workers = min(self.n_workers, MAX_WORKERS_ON_WINDOWS)
        self.pending: deque[tuple[Passages, Future[list[LabellingResult]]]] = deque()
        self._executor = self._new_executor()

    def _new_executor(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self.n_workers, initializer=_init_worker_process)

    def submit(self, batch: Passages) -> None:
        try:
            future = self._executor.submit(label_batch, self.job, batch)
        except BrokenProcessPool as error:
            future = Future()
            future.set_exception(error)
        self.pending.append((batch, future))

    def pop_oldest(self) -> list[LabellingResult]:
        """Wait for the earliest submitted batch, and return its results."""
        for _ in range(MAX_BATCH_ATTEMPTS):
            if not isinstance(self.pending[0][1].exception(), BrokenProcessPool):
                return self.pending.popleft()[1].result()
            self._restart()
        raise _worker_death_error(self.pending[0][0])

    def _restart(self) -> None:
        """Start a new pool and resubmit the pending batches, as one dead worker breaks a pool."""
        self.close()
        self._executor = self._new_executor()
        for _ in range(len(self.pending)):
            self.submit(self.pending.popleft()[0])

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def _init_worker_process() -> None:
    """Make a worker process ignore Ctrl-C, and exit when its parent exits or is killed."""

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    Thread(target=exit_with_parent, daemon=True).start()


class _DaskPool:
    """Labels batches on a Dask cluster. Dask itself retries the tasks of a worker that dies."""

    def __init__(self, job: LabellingJob, echo: Echo) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise GuidedError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
        for name in ("distributed", "distributed.client"):  # their tracebacks would bury our error
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self.job, self._echo, self._has_warned = job, echo, False
        self.pending: deque[tuple[Passages, Any]] = deque()
        try:
            self._client = Client(job.options.scheduler, set_as_default=False)
        except (OSError, ValueError) as error:
            raise GuidedError(printable(f"Cannot reach the --scheduler: {error}")) from None
        self.n_workers = 1

    @contextmanager
    def _catch_lost_connection(self) -> Iterator[None]:
        try:
            yield
        except (Exception, asyncio.CancelledError) as error:
            is_lost = isinstance(error, CancelledError | asyncio.CancelledError | OSError)
            if isinstance(error, GuidedError) or not (is_lost or self._client.status != "running"):
                raise
            message = "The connection to the --scheduler was lost, so nothing was written."
            raise GuidedError(message) from None

    def _update_worker_count(self) -> None:
        """Count the Dask cluster's workers again, since they may join or leave at any time."""
        n_workers = len(self._client.nthreads())
        if not n_workers and not self._has_warned:
            self._echo("The cluster has no workers. Waiting for one to join.")
        self.n_workers, self._has_warned = max(n_workers, 1), not n_workers

    def submit(self, batch: Passages) -> None:
        # Wrapped, or Dask would search each text of the list for tasks.
        task = partial(label_batch, self.job, batch)
        with self._catch_lost_connection():
            self._update_worker_count()
            self.pending.append((batch, self._client.submit(task, pure=False)))

    def pop_oldest(self) -> list[LabellingResult]:
        """Wait for the earliest submitted batch, and return its results."""
        from distributed import KilledWorker

        batch, future = self.pending.popleft()
        with self._catch_lost_connection():
            while not future.done():
                try:
                    future.exception(timeout=WORKER_POLL_SECONDS)
                except (TimeoutError, asyncio.TimeoutError):
                    self._update_worker_count()
            if future.status != "error":
                return future.result()
        try:
            return future.result()
        except KilledWorker:
            raise _worker_death_error(batch) from None

    def close(self) -> None:
        self._client.close()
