import os
import sys

import pytest
import spacy
from helpers import ROOT, annotation, sample
from spacy.tokens import DocBin

distributed = pytest.importorskip("distributed")

# Stands in for an installed pipeline package. It logs each load, and the first process to meet
# the fatal Doc dies in the middle of its shard.
PACKAGE = """
import os
from pathlib import Path

import spacy

HERE = Path(__file__).parent


@spacy.Language.component("die_once")
def die_once(doc):
    if doc.user_data["number"] == 23 and not (HERE / "died").exists():
        (HERE / "died").touch()
        os._exit(1)
    return doc


def load(**overrides):
    with open(HERE / "loads", "a") as log:
        print(os.getpid(), file=log)
    nlp = spacy.load(HERE / "model")
    nlp.add_pipe("die_once")
    return nlp
"""


def test_a_dying_worker_loses_and_doubles_nothing(trained, tmp_path, monkeypatch):
    trained.to_disk(tmp_path / "model")
    (tmp_path / "xx_mortal.py").write_text(PACKAGE)
    (tmp_path / "xx_mortal-1.0.dist-info").mkdir()
    (tmp_path / "xx_mortal-1.0.dist-info/METADATA").write_text("Name: xx_mortal\nVersion: 1.0\n")
    docs = [example.predicted for example in sample(trained)][:50]
    for number, doc in enumerate(docs):
        doc.user_data["number"] = number
    (tmp_path / "in").mkdir()
    for shard, batch in enumerate(spacy.util.minibatch(docs, 5)):
        DocBin(docs=batch, store_user_data=True).to_disk(tmp_path / "in" / f"{shard}.spacy")
    for folder in (tmp_path, ROOT / "examples"):
        monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path[:2]))
    from tag_with_dask import label_corpus

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert label_corpus(client, "xx_mortal", tmp_path / "in", tmp_path / "out") == 50

    shards = [DocBin().from_disk(path) for path in sorted((tmp_path / "out").glob("*.spacy"))]
    found = [doc for shard in shards for doc in shard.get_docs(trained.vocab)]
    assert (tmp_path / "died").exists()
    assert [doc.user_data["number"] for doc in found] == list(range(50))
    assert annotation(found) == annotation(trained.pipe(docs))
    loads = (tmp_path / "loads").read_text().split()
    assert 2 <= len(loads) == len(set(loads)) <= 3
