import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from functools import partial

import pytest
import spacy
import srsly
from helpers import sample

from spacy_guided import GuidedError
from spacy_guided.inference import pools, run
from spacy_guided.inference.batch_labeller import LabellingJob
from spacy_guided.inference.options import LabelOptions
from spacy_guided.inference.passages import Passage

# The first process to meet the fatal text dies in the middle of its batch.
CODE = """
import os
from pathlib import Path

import spacy


def die_once(doc):
    died = Path(__file__).with_name("died")
    if doc.text == "always fatal" or (doc.text == "fatal" and not died.exists()):
        died.touch()
        os._exit(1)
    return doc


if not spacy.Language.has_factory("die_once"):
    spacy.Language.component("die_once", func=die_once)
"""


@pytest.fixture
def label(command, model, trained, tmp_path, monkeypatch):
    """Labels with a pipeline that crashes once, and compares with one process's output."""
    monkeypatch.setattr(run, "MAX_BATCH_TEXTS", 3)
    texts = [s.text for x in sample(trained, "dev")[:5] for s in x.reference.sents]
    srsly.write_jsonl("in.jsonl", ({"text": x} for x in [*texts[:23], "fatal", *texts[23:]]))
    command("label", model, "in.jsonl", "-o", "expected.jsonl")
    # A component's name can be registered only once in a process.
    name = f"die_once_{tmp_path.name}"
    (tmp_path / "code.py").write_text(CODE.replace('"die_once"', repr(name)))
    spacy.util.import_file("python_code", tmp_path / "code.py")
    trained.add_pipe(name)
    trained.to_disk(tmp_path / "crashing")

    def label(*flags):
        command("label", "crashing", "in.jsonl", "-o", "out.jsonl", "--code", "code.py", *flags)
        assert (tmp_path / "out.jsonl").read_bytes() == (tmp_path / "expected.jsonl").read_bytes()
        assert (tmp_path / "died").exists()

    return label


@pytest.mark.parametrize("method", ["fork", pytest.param("spawn", marks=pytest.mark.slow)])
def test_a_dying_process_loses_and_doubles_nothing(label, method, monkeypatch):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this platform cannot {method}")
    executor = partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context(method))
    monkeypatch.setattr(pools, "ProcessPoolExecutor", executor)
    label("--workers", 2)


def test_a_text_that_always_kills_stops_the_job(label, tmp_path):
    srsly.write_jsonl("in.jsonl", [{"text": "always fatal"}])
    with pytest.raises(GuidedError, match="dies each time near in.jsonl, 1"):
        label("--workers", 2)
    assert not (tmp_path / "out.jsonl").exists()


@pytest.mark.slow
def test_a_dying_dask_worker_loses_and_doubles_nothing(label, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster:
        label("--scheduler", cluster.scheduler_address)


def test_workers_are_given_only_a_few_batches_ahead(monkeypatch):
    monkeypatch.setattr(pools, "ProcessPoolExecutor", lambda size, **_: ThreadPoolExecutor(size))
    job = LabellingJob("blank:xx", None, "jsonl", LabelOptions(workers=2))
    batches = iter(range(100))
    results = pools.label_in_order(job, ([Passage("a", n, 0, "text")] for n in batches), print)
    with closing(results):
        next(results)
    assert 2 <= next(batches) <= 10


@pytest.mark.slow
def test_a_cluster_with_no_workers_and_a_dead_scheduler_each_get_one_line(tmp_path):
    pytest.importorskip("distributed")
    local = [
        "--host",
        "127.0.0.1",
        "--port",
        "0",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    scheduler_command = [
        sys.executable,
        "-m",
        "distributed.cli.dask_scheduler",
        *local,
        "--scheduler-file",
        "at",
    ]
    with subprocess.Popen(scheduler_command, cwd=tmp_path, stderr=subprocess.DEVNULL) as scheduler:
        try:
            while scheduler.poll() is None and "address" not in "".join(
                x.read_text() for x in tmp_path.glob("at")
            ):
                time.sleep(0.1)
            address = srsly.read_json(tmp_path / "at")["address"]
            words = ["label", "blank:xx", "--text", "Hi", "-o", "out.csv", "--scheduler", address]
            labelling = subprocess.Popen(
                [sys.executable, "-m", "spacy_guided", *words],
                cwd=tmp_path,
                stderr=subprocess.PIPE,
                text=True,
            )
            assert "has no workers" in labelling.stderr.readline()
        finally:
            scheduler.kill()
    _, stderr = labelling.communicate(timeout=200)
    assert stderr == "Error: The connection to the --scheduler was lost, so nothing was written.\n"
    assert [path.name for path in tmp_path.iterdir()] == ["at"]
