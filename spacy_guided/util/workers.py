"""A fold's trial in a forked process. Threads would gain nothing, since it mostly needs the GIL.

A fork has the data and the word tables already, so it pays even on a few hundred sentences.
"""

import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import NoReturn

import numpy as np
from spacy.language import Language

from ..training.fitting.trainer import assemble, load_learnt, save_learnt
from ..training.planning.plan import Plan
from ..training.tuning.trials import FoldRun
from .cores import n_cores

# An order is this, a tuple of the arguments of `span_counts`, or a list for `start_pass`.
_SAVE = None


def can_fork(plan: Plan) -> bool:
    """The system libraries of macOS do not survive a fork, and nor may a base's components."""
    return sys.platform == "linux" and n_cores() > 1 and not plan.base


class ForkedRun:
    """It stands in for the `FoldRun` that `begin` makes.

    If the process fails, the work is done here, which either succeeds or shows the error.
    """

    def __init__(self, begin: Callable[[], FoldRun], plan: Plan, start: Language) -> None:
        self._begin, self._plan, self._start = begin, plan, start
        self._scored: Sequence[str] = ()
        self._here: FoldRun | None = None
        self._n_passes = self._pid = 0
        self._connection, theirs = Pipe()
        with theirs, suppress(OSError), warnings.catch_warnings():
            # Python warns if there are threads, such as a progress bar's. The fork uses none.
            warnings.simplefilter("ignore", DeprecationWarning)
            if not (pid := os.fork()):
                self._connection.close()
                _follow_orders(begin, plan, theirs)
            self._pid = pid

    def start_pass(self, scored: Sequence[str]) -> None:
        self._scored = scored
        with suppress(OSError):  # `end_pass` deals with that
            self._connection.send(list(scored))

    def end_pass(self) -> float:
        try:
            score = self._connection.recv()
        except (EOFError, OSError):
            run = self._run_here()
            run.start_pass(self._scored)
            score = run.end_pass()
        self._n_passes += 1
        return score

    def span_counts(self, name: str, bias: float) -> np.ndarray:
        try:
            self._connection.send((name, bias))
            return self._connection.recv()
        except (EOFError, OSError):
            return self._run_here().span_counts(name, bias)

    @cached_property
    def nlp(self) -> Language:
        try:
            self._connection.send(_SAVE)
            learnt = self._connection.recv()
        except (EOFError, OSError):
            return self._run_here().nlp
        return load_learnt(assemble(self._plan.config(), self._start), learnt)

    def _run_here(self) -> FoldRun:
        if self._here is None:
            self._here = self._begin()
            self._here.fitting.after(self._n_passes)
        return self._here

    def close(self) -> None:
        self._connection.close()
        if self._pid:
            with suppress(OSError):  # a program may have its children reaped unasked
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)


def _follow_orders(begin: Callable[[], FoldRun], plan: Plan, connection: Connection) -> NoReturn:
    try:
        warnings.simplefilter("ignore")  # the final pipeline gives the same ones
        run = begin()
        while True:
            if (order := connection.recv()) is _SAVE:
                connection.send(save_learnt(run.nlp, plan))
            elif isinstance(order, tuple):
                connection.send(run.span_counts(*order))
            else:
                run.start_pass(order)
                connection.send(run.end_pass())
    finally:
        os._exit(0)  # without the parent's clean-ups, and with no traceback for Ctrl-C
