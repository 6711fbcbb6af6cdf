"""Keeping the served pipeline up to date with the store."""

import json
import time
from hashlib import sha256
from pathlib import Path
from threading import Event, Thread

import srsly

from ..errors import printable
from ..labelling.writers.base import Say
from ..training.output import MODEL, staging
from .model import Model
from .store import Record, Store
from .trainer import Trainer

# Training is retried, since a process that was killed may have lacked memory only for a moment.
MOST_ATTEMPTS = 3


class Learner:
    """Retrains in a thread and swaps `model` whole. `first` serves while there are no spans."""

    def __init__(
        self, store: Store, trainer: Trainer, first: Model | None, with_confidence: bool, say: Say
    ) -> None:
        self.store, self._trainer, self._first, self._say = store, trainer, first, say
        self._with_confidence, self._is_closed = with_confidence, False
        self.model = first
        self.error: str | None = None  # of the last training
        if (meta := store.folder / MODEL / "meta.json").is_file():
            self.model = self._loaded(meta.parent, srsly.read_json(meta).get("learnt_from", ""))
        self._is_wanted, self._is_training = Event(), False
        self._thread = Thread(target=self._work, daemon=True)
        self._is_wanted.set()
        self._thread.start()

    @property
    def is_busy(self) -> bool:
        return self._is_wanted.is_set() or self._is_training

    def wake(self) -> None:
        """Ask for a training. Whatever arrives during one is all learnt in the next."""
        self._is_wanted.set()

    def close(self) -> None:
        self._is_closed = True
        self._trainer.close()
        self.wake()
        self._thread.join()

    def _loaded(self, folder: Path, version: str) -> Model:
        return Model(str(folder), version, self._with_confidence)

    def _work(self) -> None:
        n_failures = 0
        while self._is_wanted.wait() and not self._is_closed:
            self._is_training = True
            self._is_wanted.clear()
            try:
                self._catch_up([*self.store.start, *self.store.annotations])
                self.error, n_failures = None, 0
            except Exception as error:  # or the server would go on, and never learn again
                self.error, n_failures = str(error), n_failures + 1
                if not self._is_closed:
                    self._say(printable(f"Training failed, so the last pipeline stays: {error}"))
                if isinstance(error, OSError) and n_failures < MOST_ATTEMPTS:
                    self.wake()
            self._is_training = False

    def _catch_up(self, records: list[Record]) -> None:
        if not any(record["spans"] for record in records):
            self.model = self._first
            with staging(self.store.folder, (MODEL,)):  # removes the last saved model
                return
        lessons = [self._first and self._first.version, *([x["text"], x["spans"]] for x in records)]
        version = f"spacy-guided {sha256(json.dumps(lessons).encode()).hexdigest()[:10]}"
        if self.model and self.model.version == version:
            return
        started = time.monotonic()
        with staging(self.store.folder, (MODEL,)) as draft:
            self._trainer.train(records, version, draft.resolve() / MODEL)
            model = self._loaded(draft / MODEL, version)
        self.model = model
        self._say(f"Learnt from {len(records):,} texts in {time.monotonic() - started:.1f} s")
