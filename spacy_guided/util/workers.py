"""Running work in another process. There is one protocol for all of training and serving.

A worker builds one object, its state. The parent then sends it functions to call on that object,
and gets their results in order. `multiprocessing` is not used, since it would run the user's
script again on macOS and Windows, and cannot start a process from a daemonic one.
"""

import os
import pickle
import signal
import subprocess
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import IO, Any, Generic, TypeVar

from .cores import n_cores

State = TypeVar("State")
Item = TypeVar("Item")
_MESSAGE_START = b"\0spacy-guided message\n"


def can_fork() -> bool:
    """Whether forking is safe and there is a spare core. macOS's libraries crash in a fork."""
    return sys.platform == "linux" and n_cores() > 1


class WorkerProcess:
    """A child process that holds the result of `build()`. It exits if a call raises an error.

    A forked child inherits the parent's data, and prints nothing. A spawned child is a new Python
    interpreter, so its `build` must be picklable, and its tracebacks go to `stderr`.
    """

    def __init__(self, build: Callable[[], Any], *, fork: bool, stderr: int | None = None) -> None:
        self._n_pending = 0
        self._spawned: Any = None
        if fork:
            self._fork(build)
        else:
            command, pipe = _spawn_command(), subprocess.PIPE
            self._spawned = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=stderr)
            self._calls, self._results = self._spawned.stdin, self._spawned.stdout
            _send(self._calls, build)

    def _fork(self, build: Callable[[], Any]) -> None:
        (calls, self._calls), (self._results, results) = _open_pipe(), _open_pipe()
        with calls, results, warnings.catch_warnings():
            # Python warns if there are threads, such as a progress bar's. The child uses none.
            warnings.simplefilter("ignore", DeprecationWarning)
            self._pid = os.fork()
            if self._pid == 0:
                try:
                    self._calls.close()
                    self._results.close()
                    _worker_loop(build, calls, results)
                finally:
                    os._exit(0)  # skip the parent's clean-up

    @property
    def has_exited(self) -> bool:
        """Whether the child process has ended. This works only if it was spawned, not forked."""
        return self._spawned.poll() is not None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Have the child call `function(state, *arguments)`, without waiting for it."""
        self._n_pending += 1
        _send(self._calls, (function, arguments))

    def result(self) -> Any:
        """Wait for all submitted calls, and return the last result.

        Raises ChildProcessError if the child process has died.
        """
        try:
            while self._n_pending:
                self._result = _receive(self._results)
                self._n_pending -= 1
        except (EOFError, OSError, pickle.UnpicklingError):
            status = self._spawned.wait() if self._spawned else "unknown"
            raise ChildProcessError(f"its process ended with the status {status}") from None
        return self._result

    def close(self) -> None:
        """Kill the child process, even if it is busy."""
        with self._results, suppress(OSError), self._calls:  # the child may be gone already
            if self._spawned:
                self._spawned.kill()
                self._spawned.wait()
            else:
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)


class Worker(Generic[State]):
    """Runs functions on a state object, either in a child process or in this process.

    If the child dies, the state is built again in this process and the calls are repeated, which
    either succeeds or raises the error.

    local_state (State | None): The result of `build()`, or None while a child process holds it.
    """

    def __init__(self, build: Callable[[], State], process: WorkerProcess | None = None) -> None:
        self._build, self._process = build, process
        self._calls: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []
        self.local_state = None if process else build()

    @classmethod
    def forked(cls, build: Callable[[], State]) -> "Worker[State]":
        """Create a worker in a forked process, or in this process if the fork fails."""
        process = None
        with suppress(OSError):
            process = WorkerProcess(build, fork=True)
        return cls(build, process)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Queue `function(state, *arguments)`. A local worker runs it only in `result`."""
        self._calls.append((function, arguments))
        if self._process:
            self._process.submit(function, *arguments)

    def result(self) -> Any:
        """Finish the queued calls, and return the result of the last."""
        if self._process:
            with suppress(ChildProcessError):
                return self._process.result()
            self.close()
            self.local_state = self._build()
        calls, self._calls = self._calls, []
        return [function(self.local_state, *arguments) for function, arguments in calls][-1]

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Submit one call, and wait for its result."""
        self.submit(function, *arguments)
        return self.result()

    def close(self) -> None:
        """Kill the child process, if there is one."""
        if self._process:
            self._process.close()
            self._process = None


def map_in_workers(function: Callable[[Item], Iterable[Any]], items: Iterable[Item]) -> Iterator:
    """Yield `list(function(item))` for each item in order, using one forked worker per core."""
    running: deque[Worker[Any]] = deque()
    start = Worker.forked if can_fork() else Worker
    with ExitStack() as cleanup:
        for item in items:
            running.append(cleanup.enter_context(closing(start(partial(function, item)))))
            running[-1].submit(list)
            if len(running) == n_cores():
                yield _result_and_close(running.popleft())
        yield from map(_result_and_close, running)


def _result_and_close(worker: Worker[Any]) -> Any:
    with closing(worker):
        return worker.result()


def _open_pipe() -> tuple[IO[bytes], IO[bytes]]:
    read_end, write_end = os.pipe()
    return open(read_end, "rb"), open(write_end, "wb")


def _send(pipe: IO[bytes], message: Any) -> None:
    """Write a message to a pipe, pickled twice so that slow imports come after the reading."""
    with suppress(OSError):  # a dead child is noticed in `result`
        pipe.write(_MESSAGE_START)
        pickle.dump(pickle.dumps(message), pipe)
        pipe.flush()


def _receive(pipe: IO[bytes]) -> Any:
    """Read the next message. Stray output, as from a `sitecustomize` or from C code, is skipped."""
    for line in pipe:
        if line.endswith(_MESSAGE_START):
            break
    return pickle.loads(pickle.load(pipe))


def _spawn_command() -> list[str]:
    """Return the command that starts a worker in a new Python interpreter.

    `python -m` is avoided, since a file in the working folder could then shadow a module.
    """
    paths = ascii([os.path.abspath(path) for path in sys.path])
    program = f"import sys; sys.path[:] = {paths}; import {__name__} as w; w._spawned_main()"
    return [sys.executable, "-c", program]


def _spawned_main() -> None:
    results, sys.stdout = sys.stdout.buffer, sys.stderr
    _worker_loop(lambda: _receive(sys.stdin.buffer)(), sys.stdin.buffer, results)


def _worker_loop(build: Callable[[], Any], calls: IO[bytes], results: IO[bytes]) -> None:
    """Run the parent's calls in the child process, until the parent closes the pipe or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    warnings.simplefilter("ignore")  # the parent issues the same warnings
    state = build()
    while calls.peek(1):  # type: ignore[attr-defined]
        function, arguments = _receive(calls)
        _send(results, function(state, *arguments))
