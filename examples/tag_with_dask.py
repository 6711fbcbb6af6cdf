"""Label a folder of DocBin shards on a Dask cluster, with a packaged pipeline.

    python examples/tag_with_dask.py en_guided_web shards/ tagged/ --scheduler tcp://host:8786

Every worker needs the pipeline's wheel, and must see both folders. Dask runs a dead worker's
tasks again. Each output is written whole, under its shard's name, so no Doc is lost or doubled.
"""

import os
from pathlib import Path
from threading import Lock
from uuid import uuid4

import spacy
import typer
from distributed import Client, Worker, WorkerPlugin, get_worker
from spacy.tokens import DocBin


class Pipeline(WorkerPlugin):
    """Loads the pipeline once on each worker, those that join later included."""

    name = "pipeline"

    def __init__(self, package: str) -> None:
        self.package = package

    def setup(self, worker: Worker) -> None:
        self.nlp = spacy.load(self.package)
        # A memory zone belongs to the whole pipeline, so a worker's threads take turns.
        self.lock = Lock()


def label_shard(source: Path, target: Path) -> int:
    pipeline = get_worker().plugins[Pipeline.name]
    with pipeline.lock, pipeline.nlp.memory_zone():
        docs = pipeline.nlp.pipe(DocBin().from_disk(source).get_docs(pipeline.nlp.vocab))
        labelled = DocBin(docs=docs, store_user_data=True)
    draft = target.with_name(f".{uuid4().hex}.part")
    labelled.to_disk(draft)
    os.replace(draft, target)
    return len(labelled)


def label_corpus(client: Client, package: str, shards: Path, output: Path) -> int:
    sources = sorted(shards.resolve().glob("*.spacy"))
    if not sources:
        raise SystemExit(f"There are no .spacy files in {shards}.")
    output.mkdir(parents=True, exist_ok=True)
    client.register_plugin(Pipeline(package))
    targets = [output.resolve() / source.name for source in sources]
    return sum(client.gather(client.map(label_shard, sources, targets, pure=False)))


def main(package: str, shards: Path, output: Path, scheduler: str | None = None) -> None:
    """With no scheduler, start a worker on each core of this machine."""
    with Client(scheduler) if scheduler else Client(threads_per_worker=1) as client:
        print(f"Labelled {label_corpus(client, package, shards, output)} Docs")


if __name__ == "__main__":
    typer.run(main)
