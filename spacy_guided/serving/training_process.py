"""Training in a separate process, which is kept alive so that word tables are read only once.

The process reads the live folder itself, so a large one costs the server no time.
"""

import json
import os
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from ..errors import GuidedError
from ..storage.live_folder import VERSION_KEY, LiveFolder
from ..storage.pipelines import import_code
from ..training.live.partial_labels import Recognisers, mask_unmarked_types
from ..training.live.untuned import corpus_of, fit_untuned
from ..util.garbage_collection import raised_gc_threshold
from ..util.workers import WorkerProcess


class TrainingResult(NamedTuple):
    version: str | None  # None if there is no span to learn from
    n_texts: int = 0
    lang: str | None = None


class TrainingProcess:
    """The server's handle on the worker that trains. A worker that has died is started again."""

    def __init__(self, folder: Path, code: Path | None) -> None:
        self._folder = folder.resolve()
        self._spawn = partial(WorkerProcess, partial(_set_up, code and code.resolve()), fork=False)
        self._process = self._spawn()

    def train(self, served: str | None, output: Path) -> TrainingResult:
        """Save a pipeline at `output`, unless it would be the version that is `served`."""
        if self._process.has_exited:
            self._process.close()
            self._process = self._spawn()
        self._process.submit(_train_or_explain, self._folder, served, output.resolve())
        if isinstance(result := self._process.result(), str):
            raise GuidedError(result)
        return result

    def close(self) -> None:
        self._process.close()


def _set_up(code: Path | None) -> Recognisers:
    """Prepare the worker. Its state is the cache of the recognisers that mask unmarked types."""
    if hasattr(os, "nice"):
        os.nice(5)  # so that predictions go first
    import_code(code)
    return Recognisers()


def _train_or_explain(
    cache: Recognisers, folder: Path, served: str | None, output: Path
) -> TrainingResult | str:
    try:
        return train(LiveFolder(folder), served, output, cache)
    except (GuidedError, OSError) as error:
        return str(error)


@raised_gc_threshold()
def train(
    folder: LiveFolder, served: str | None, output: Path, cache: Recognisers
) -> TrainingResult:
    manifest, records = folder.manifest(), folder.records()
    if not any(span["label"] for record in records for span in record["spans"]):
        return TrainingResult(None)
    content = [[record[name] for name in ("text", "spans", "types")] for record in records]
    inputs = json.dumps([manifest.base_digest, manifest.lang, content])
    version = f"spacy-guided {sha256(inputs.encode()).hexdigest()[:10]}"
    if version == served:
        return TrainingResult(version)
    base = folder.base()
    corpus = corpus_of(records, manifest.lang, base)
    mask_unmarked_types(corpus, records, cache)
    nlp = fit_untuned(corpus, base)
    nlp.meta[VERSION_KEY] = version
    nlp.to_disk(output)
    return TrainingResult(version, len(records), nlp.lang)
