"""Training in a separate process, which is kept alive so that word tables are read only once.

The process reads the live folder itself, so a large one costs the server no time.
"""

import json
import os
import signal
import subprocess
import sys
import warnings
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import GuidedError
from ..storage.live_folder import VERSION_KEY, LiveFolder
from ..storage.pipelines import import_code
from ..training.fitting.workers import python_command
from ..training.live.partial_labels import Recognisers, mask_unmarked_types
from ..training.live.untuned import corpus_of, fit_untuned
from ..util.garbage_collection import raised_gc_threshold


class TrainingResult(NamedTuple):
    version: str | None  # None if there is no span to learn from
    n_texts: int = 0
    lang: str | None = None


class TrainingProcess:
    def __init__(self, folder: Path, code: Path | None) -> None:
        self._arguments = [str(path.resolve()) for path in (folder, code) if path]
        self._process = self._started()

    def _started(self) -> Any:
        command, pipe = python_command(__name__, *self._arguments), subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stdout=pipe)

    def train(self, served: str | None, output: Path) -> TrainingResult:
        """Save a pipeline at `output`, unless it would be the version that is `served`."""
        if self._process.poll() is not None:
            self._process = self._started()
        self._process.stdin.write(f"{json.dumps([served, str(output.resolve())])}\n".encode())
        self._process.stdin.flush()
        if not (line := self._process.stdout.readline()):
            raise ChildProcessError(f"its process ended with the status {self._process.wait()}")
        if isinstance(reply := json.loads(line), str):
            raise GuidedError(reply)
        return TrainingResult(*reply)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()


@raised_gc_threshold()
def train(
    folder: LiveFolder, served: str | None, output: str, cache: Recognisers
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


def _follow_orders(folder: str, code: str | None = None) -> None:
    """The child's loop: train for each order on stdin, until the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    if hasattr(os, "nice"):
        os.nice(5)  # so that predictions go first
    replies, sys.stdout = sys.stdout, sys.stderr
    import_code(code)
    cache = Recognisers()
    for line in sys.stdin:
        served, output = json.loads(line)
        reply: TrainingResult | str
        try:
            reply = train(LiveFolder(Path(folder)), served, output, cache)
        except (GuidedError, OSError) as refusal:
            reply = str(refusal)
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    _follow_orders(*sys.argv[1:])
