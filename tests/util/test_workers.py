import os
import sys
import time
from contextlib import closing
from functools import partial

import pytest

from spacy_guided.util import workers
from spacy_guided.util.workers import Worker, WorkerProcess, map_in_workers

ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")
BOTH_START_METHODS = pytest.mark.parametrize("fork", [False, pytest.param(True, marks=ON_LINUX)])


@BOTH_START_METHODS
def test_calls_act_on_one_state_in_order_whatever_their_size(fork):
    with closing(WorkerProcess(list, fork=fork)) as process:
        for item in "a", "b" * 10**6:
            process.submit(list.append, item)
        process.submit(print)  # which must not reach the pipe of results
        process.submit(tuple)
        assert process.result() == ("a", "b" * 10**6)


@pytest.mark.parametrize("output", [b"a line\n", b"Vno line end"])
def test_stray_output_of_a_spawned_child_is_skipped(output):
    with closing(WorkerProcess(partial(int, 1), fork=False)) as process:
        process.submit(os.write, output)  # to file descriptor 1
        process.submit(float)
        process.submit(os._exit)  # so that a reader which is out of step cannot wait for ever
        process._n_pending -= 1
        assert process.result() == 1.0


def test_a_dead_process_gives_its_status():
    with closing(WorkerProcess(int, fork=False)) as process:
        process.submit(os._exit)
        with pytest.raises(ChildProcessError, match="status 0"):
            process.result()
        assert process.has_exited


@BOTH_START_METHODS
def test_an_error_in_the_child_is_raised_here_after_the_earlier_calls_are_repeated(fork):
    with closing(Worker(list, WorkerProcess(list, fork=fork))) as worker:
        worker.call(list.append, "a")
        assert worker.local_state is None
        with pytest.raises(ValueError, match="not in list"):
            worker.call(list.remove, "b")
        assert worker.local_state == ["a"]


@ON_LINUX
def test_closing_ends_a_busy_child():
    worker = Worker.forked(os.getpid)
    pid = worker.call(int)
    worker.submit(time.sleep)  # for as many seconds as its pid
    worker.close()
    assert pid != os.getpid() and not os.path.exists(f"/proc/{pid}")


def test_with_no_process_to_spare_the_work_is_done_here(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse, raising=False)
    assert Worker.forked(os.getpid).call(int) == os.getpid()


@ON_LINUX
def test_a_map_keeps_its_order_and_has_a_process_for_each_item(monkeypatch):
    monkeypatch.setattr(workers, "n_cores", lambda: 2)
    items, pids = zip(*map_in_workers(lambda item: (item, os.getpid()), range(5)), strict=True)
    assert items == (0, 1, 2, 3, 4) and len({*pids, os.getpid()}) == 6
