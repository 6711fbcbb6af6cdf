"""A fitting in another process. On large data, two in one process would wait for the GIL.

`multiprocessing` would run a user's script again on macOS and Windows.
"""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import srsly
from spacy.language import Language
from spacy.tokens import Doc, DocBin
from spacy.util import load_config_from_str, load_model_from_config
from thinc.api import Config

from ...corpora.in_memory import STORED_ATTRIBUTES
from ...util.cores import n_cores
from ...util.garbage_collection import raised_gc_threshold
from ..planning.plan import Plan
from ..reading.corpus import Corpus
from .trainer import assemble, fit

# On less data, the process would take longer to start than it saves.
FEWEST_TOKENS = 40_000
_SHARED = ["vocab", "tokenizer"]


@contextmanager
def rare_type_bias(plan: Plan, corpus: Corpus) -> Iterator["FittingElsewhere | None"]:
    """The final fitting, begun on another core, if that would pay."""
    # A base may need code that only this process has imported, and a frozen app has no Python.
    can_start = not plan.base and not getattr(sys, "frozen", False) and n_cores() > 1
    if can_start and not corpus.dev and len(corpus.training.text) >= FEWEST_TOKENS:
        with closing(FittingElsewhere(plan.config(), corpus.training.docs, corpus.start)) as final:
            yield final
    else:
        yield None


def python_command(module: str, *arguments: str) -> list[str]:
    """The command that runs a module with this process's `sys.path`.

    `python -m` would put the working folder first, where a user's file may hide a module.
    """
    paths = ascii([os.path.abspath(path) for path in sys.path])
    program = f"import sys; sys.path[:] = {paths}; import runpy; "
    program += f"runpy.run_module({module!r}, run_name='__main__')"
    return [sys.executable, "-c", program, *arguments]


class FittingElsewhere:
    """It stands in for a `Fitting`. Its passes return at once, and `nlp` waits for them all."""

    def __init__(self, config: Config, docs: Sequence[Doc], start: Language) -> None:
        self._config, self._docs, self._start, self.n_passes = config, docs, start, 0
        self._folder = TemporaryDirectory(ignore_cleanup_errors=True)
        doc_bin = DocBin(STORED_ATTRIBUTES, store_user_data=True, docs=docs)
        tokenizer = start.tokenizer.to_bytes(exclude=["vocab"])  # type: ignore[union-attr]
        job = [config.to_str(interpolate=False), tokenizer, doc_bin.to_bytes()]
        srsly.write_msgpack(Path(self._folder.name, "job"), job)
        self._process = subprocess.Popen(
            python_command(__name__),
            bufsize=0,
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=self._folder.name,
        )

    def _tell(self, order: bytes) -> None:
        with suppress(OSError):  # `nlp` deals with its death
            self._process.stdin.write(order)  # type: ignore[union-attr]

    def make_pass(self) -> None:
        self._tell(b"pass\n")
        self.n_passes += 1

    @cached_property
    def nlp(self) -> Language:
        self._tell(b"save\n")
        if self._process.wait():  # so do it here, which either succeeds or shows the error
            return fit(self._config, self._docs, self._start).after(self.n_passes)
        learnt = Path(self._folder.name, "learnt").read_bytes()
        return assemble(self._config, self._start).from_bytes(learnt, exclude=_SHARED)

    def close(self) -> None:
        with self._process:
            self._process.kill()
        self._folder.cleanup()


def _follow_orders() -> None:
    text, tokenizer, doc_bin = srsly.read_msgpack("job")
    start = load_model_from_config(config := load_config_from_str(text), auto_fill=True)
    start.tokenizer.from_bytes(tokenizer, exclude=["vocab"])  # type: ignore[union-attr]
    docs = DocBin(store_user_data=True).from_bytes(doc_bin).get_docs(start.vocab)
    fitting = fit(config, list(docs), start)
    for order in sys.stdin:
        if order == "save\n":
            Path("learnt").write_bytes(fitting.nlp.to_bytes(exclude=_SHARED))
            return
        fitting.make_pass()


if __name__ == "__main__":
    with raised_gc_threshold():
        _follow_orders()
