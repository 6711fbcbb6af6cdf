"""Training in a separate process, which is kept alive so that word tables are read only once."""

import json
import os
import signal
import subprocess
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import GuidedError
from ..storage.garbage import with_rare_garbage_collection
from ..storage.pipelines import import_code, load_pipeline
from ..training.fitting import as_saved, fit
from ..training.planning import UNTUNED_PASSES, make_plan
from ..training.request import Request
from ..training.second_process import environment
from ..training.starting import read_corpus
from .store import Record

# About what cross-validation, for which there is no time, chooses for a few hundred sentences.
RECALL_BIAS = 40
ENOUGH_TOKENS, FEWEST_PASSES = 1_000_000, 5
_READING = {"text_field": "text", "spans_field": "spans", "offsets": "characters"}


class Trainer:
    def __init__(self, base: str | None, lang: str | None, code: Path | None) -> None:
        self._settings = {"base": base, "lang": lang, "code": code and str(code)}
        self._process = self._started()

    def _started(self) -> Any:
        command, pipe = [sys.executable, "-m", __name__], subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment())

    def train(self, records: Sequence[Record], version: str, output: Path) -> None:
        if self._process.poll() is not None:
            self._process = self._started()
        order = {"records": records, "version": version, "output": str(output), **self._settings}
        self._process.stdin.write(f"{json.dumps(order)}\n".encode())
        self._process.stdin.flush()
        if not (reply := self._process.stdout.readline()):
            raise ChildProcessError(f"its process ended with the status {self._process.wait()}")
        if error := json.loads(reply):
            raise GuidedError(error)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()


@with_rare_garbage_collection()
def _train(records: list[Record], version: str, output: str, base: Any, lang: Any) -> None:
    keywords = {"base": base, "lang": lang, "many_labels": True, **_READING}
    request = Request.from_keywords(records, None, None, None, True, keywords)
    corpus = read_corpus(request)
    plan = make_plan(corpus, request.options, None)
    components = [
        replace(x, model={**x.model, "recall_bias": RECALL_BIAS}) if x.finds_names else x
        for x in plan.components
    ]
    passes = max(min(ENOUGH_TOKENS // len(corpus.training.text), UNTUNED_PASSES), FEWEST_PASSES)
    plan = replace(plan, components=components, passes=passes)
    learnt = fit(plan.config(), corpus.training.docs, corpus.start).after(passes)
    nlp = as_saved(plan, learnt, load_pipeline(base) if base else corpus.start)
    nlp.meta["learnt_from"] = version
    nlp.to_disk(output)


def _follow_orders() -> None:
    """The child's loop: train for each order on stdin, until the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    if hasattr(os, "nice"):
        os.nice(5)  # so that predictions go first
    replies, sys.stdout, code = sys.stdout, sys.stderr, None
    for line in sys.stdin:
        order, error = json.loads(line), None
        if (wanted := order.pop("code")) != code:
            import_code(code := wanted)
        try:
            _train(**order)
        except (GuidedError, OSError) as refusal:
            error = str(refusal)
        print(json.dumps(error), file=replies, flush=True)


if __name__ == "__main__":
    _follow_orders()
