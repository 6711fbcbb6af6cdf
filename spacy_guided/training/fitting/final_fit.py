"""Starting the final model's training in a worker, so that it overlaps with cross-validation."""

import gc
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from spacy.tokens import DocBin
from spacy.util import load_config_from_str, load_model_from_config

from ...util.cores import n_cores
from ...util.garbage_collection import GC_THRESHOLD
from ...util.workers import Worker, WorkerProcess, can_fork
from ..planning.plan import Plan
from ..reading.corpus import Corpus, docs_to_bytes
from .trainer import Trainer, create_trainer

# On less data, a worker would take longer to start than it saves.
MIN_TOKENS_FOR_WORKER = 40_000


@contextmanager
def start_final_fit(plan: Plan, corpus: Corpus) -> Iterator[Worker[Trainer] | None]:
    """Yield a worker that initialises the final model, or None if a worker would save no time."""
    # A base pipeline may need code that only this process imported. A frozen app has no Python.
    can_start = not plan.base and not getattr(sys, "frozen", False) and n_cores() > 1
    if not can_start or corpus.dev or len(corpus.training.tokens) < MIN_TOKENS_FOR_WORKER:
        yield None
        return
    config, docs, start = plan.config(), corpus.training.docs, corpus.start
    build = partial(create_trainer, config, docs, start, plan.vector_table, plan.term_tables)
    if can_fork():
        worker = Worker.forked(build)
    else:
        doc_bin = docs_to_bytes(docs)
        tokenizer = start.tokenizer.to_bytes(exclude=["vocab"])  # type: ignore[union-attr]
        rebuild = partial(_load_trainer, config.to_str(interpolate=False), tokenizer, doc_bin)
        worker = Worker(build, WorkerProcess(rebuild, fork=False, stderr=subprocess.DEVNULL))
    with closing(worker):
        yield worker


def _load_trainer(config_text: str, tokenizer: bytes, doc_bin: bytes) -> Trainer:
    """Create a trainer in a spawned process, from a serialised config, tokenizer and Docs."""
    gc.set_threshold(GC_THRESHOLD)
    config = load_config_from_str(config_text)
    start = load_model_from_config(config, auto_fill=True)
    start.tokenizer.from_bytes(tokenizer, exclude=["vocab"])  # type: ignore[union-attr]
    docs = DocBin(store_user_data=True).from_bytes(doc_bin).get_docs(start.vocab)
    return create_trainer(config, list(docs), start)
