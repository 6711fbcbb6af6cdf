"""The model that learns from all the data. It is the one that `spacy train` would make."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import srsly
from spacy.language import Language
from spacy.util import load_config_from_str, load_model_from_config, resolve_dot_names
from tqdm import tqdm

from .passes import run_passes
from .plan import Plan

# On less data, a second process would take longer to start than it saves.
FEWEST_TOKENS_FOR_HEAD_START = 40_000
_TITLE = "Learning from all the data"


def _untrained(plan: Plan) -> Language:
    config = load_config_from_str(plan.config_text("config.cfg"))
    return load_model_from_config(config, auto_fill=True)


def _start(plan: Plan) -> tuple[Language, Iterator[None]]:
    """As spaCy's `init_nlp`, which would read the corpus again for each component."""
    nlp = _untrained(plan)
    (corpus,) = resolve_dot_names(nlp.config.interpolate(), ["corpora.train"])
    get_examples = cache(lambda: list(corpus(nlp)))  # late, once a base's tokenizer is in place
    with nlp.select_pipes(disable=[x.name for x in plan.components if x.source]):
        nlp.initialize(get_examples)
    return nlp, run_passes(nlp, get_examples(), plan)


class FinalModel:
    def allow_pass(self) -> None:
        """The trials have begun another pass, so this model will need one more too."""

    def finish(self, plan: Plan) -> Language:
        with tqdm(desc=_TITLE, total=plan.passes, leave=False, disable=None) as bar:
            nlp, passes = _start(plan)
            for _ in islice(passes, plan.passes):
                bar.update()
        return nlp

    def close(self) -> None:
        pass


class HeadStart(FinalModel):
    """It learns on another core while the trials run, since their choices only say when to stop.

    `multiprocessing` would run a user's script again on macOS and Windows.
    """

    def __init__(self, plan: Plan) -> None:
        self._folder = TemporaryDirectory(ignore_cleanup_errors=True)
        Path(self._folder.name, "plan").write_bytes(srsly.pickle_dumps(plan))
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, self._folder.name],
            bufsize=0,
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            cwd=self._folder.name,
        )

    def _tell(self, order: bytes) -> None:
        with suppress(OSError):  # `finish` deals with its death
            self._process.stdin.write(order)  # type: ignore[union-attr]

    def allow_pass(self) -> None:
        self._tell(b"pass\n")

    def finish(self, plan: Plan) -> Language:
        self._tell(b"save\n")
        with tqdm(desc=_TITLE, bar_format="{desc}", leave=False, disable=None):
            has_failed = self._process.wait()
        if has_failed:
            return super().finish(plan)  # which either succeeds or shows the error
        return _untrained(plan).from_disk(Path(self._folder.name, "nlp"))

    def close(self) -> None:
        with self._process:
            self._process.kill()
        self._folder.cleanup()


def final_model(plan: Plan, n_tokens: int) -> FinalModel:
    """A base may need code that only this process has imported, and a frozen app has no Python."""
    is_worth_it = n_tokens >= FEWEST_TOKENS_FOR_HEAD_START and (os.cpu_count() or 1) > 1
    can_start = not plan.base and not getattr(sys, "frozen", False)
    return HeadStart(plan) if is_worth_it and can_start else FinalModel()


def _follow_orders(folder: Path) -> None:
    nlp, passes = _start(srsly.pickle_loads((folder / "plan").read_bytes()))
    for order in sys.stdin:
        if order == "save\n":
            nlp.to_disk(folder / "nlp")
            return
        next(passes)


if __name__ == "__main__":
    _follow_orders(Path(sys.argv[1]))
