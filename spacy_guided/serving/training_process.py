"""Train in a separate process, which is kept alive so that word tables are read only once.

The process reads the --learn folder itself, so a large folder costs the server no time.
"""

import json
import os
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from ..errors import GuidedError
from ..storage.live_folder import DATA_VERSION_KEY, LiveFolder
from ..storage.pipelines import import_code
from ..training.live.partial_labels import RecognizerCache, mask_unmarked_types
from ..training.live.untuned import corpus_from_records, fit_untuned
from ..util.garbage_collection import raised_gc_threshold
from ..util.workers import WorkerProcess


class TrainingResult(NamedTuple):
    """The outcome of retraining for the server. `version` is None if no span is annotated."""

    version: str | None
    n_texts: int = 0
    lang: str | None = None


class TrainingProcess:
    """The server's handle on the worker process that trains. It restarts a worker that has died."""

    def __init__(self, folder: Path, code: Path | None) -> None:
        self._folder = folder.resolve()
        initialize = partial(_init_worker, code and code.resolve())
        self._spawn = partial(WorkerProcess, initialize, fork=False)
        self._process = self._spawn()

    def train(self, served_version: str | None, output: Path) -> TrainingResult:
        """Train a pipeline and save it at `output`, unless it would equal the served version."""
        if self._process.has_exited:
            self._process.close()
            self._process = self._spawn()
        self._process.submit(_try_training, self._folder, served_version, output.resolve())
        if isinstance(result := self._process.result(), str):
            raise GuidedError(result)
        return result

    def close(self) -> None:
        self._process.close()


def _init_worker(code: Path | None) -> RecognizerCache:
    """Set up the training process. Returns its cache of recognisers that mask unmarked types."""
    if hasattr(os, "nice"):
        os.nice(5)  # so that predictions get priority
    import_code(code)
    return RecognizerCache()


def _try_training(
    cache: RecognizerCache, folder: Path, served_version: str | None, output: Path
) -> TrainingResult | str:
    """Train from the folder, and return an expected error as its message instead of raising it."""
    try:
        return train_from_folder(LiveFolder(folder), served_version, output, cache)
    except (GuidedError, OSError) as error:
        return str(error)


@raised_gc_threshold()
def train_from_folder(
    folder: LiveFolder, served_version: str | None, output: Path, cache: RecognizerCache
) -> TrainingResult:
    """Train a pipeline on the records of a --learn folder, and save it at `output`.

    The version is a hash of the training inputs. If it equals `served_version`, nothing is trained.
    """
    manifest, records = folder.manifest(), folder.records()
    if not any(span["label"] for record in records for span in record["spans"]):
        return TrainingResult(None)
    content = [[record[name] for name in ("text", "spans", "types")] for record in records]
    inputs = json.dumps([manifest.base_digest, manifest.lang, content])
    version = f"spacy-guided {sha256(inputs.encode()).hexdigest()[:10]}"
    if version == served_version:
        return TrainingResult(version)
    base = folder.base()
    corpus = corpus_from_records(records, manifest.lang, base)
    mask_unmarked_types(corpus, records, cache)
    nlp = fit_untuned(corpus, base)
    nlp.meta[DATA_VERSION_KEY] = version
    nlp.to_disk(output)
    return TrainingResult(version, len(records), nlp.lang)
