"""Keeping the served pipeline up to date with the store."""

import time
from pathlib import Path
from threading import Event, Thread

from ..errors import Say, printable
from ..storage.live_folder import MODEL, VERSION_KEY
from ..storage.staging import staging
from .served_model import ServedModel
from .store import AnnotationStore
from .training_process import TrainingProcess

# Training is retried, since a process that was killed may have lacked memory only for a moment.
MOST_ATTEMPTS = 3


class Retrainer:
    """Retrains in a thread and swaps `model` whole. `base` serves while there are no spans."""

    def __init__(
        self,
        store: AnnotationStore,
        trainer: TrainingProcess,
        base: ServedModel | None,
        with_confidence: bool,
        say: Say,
    ) -> None:
        self.store, self._trainer, self._base, self._say = store, trainer, base, say
        self._with_confidence, self._is_closed = with_confidence, False
        self.model = self._saved() or base
        self.error: str | None = None  # of the last training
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

    def _saved(self) -> ServedModel | None:
        if not (path := self.store.path / MODEL).exists():
            return None
        try:
            return self._loaded(path, (self.store.folder.model_meta() or {})[VERSION_KEY])
        except Exception as error:  # spaCy raises errors of many types for a damaged file
            cause = " ".join(str(error).split())[:200]
            self._say(printable(f"{path} is damaged, so it will be trained again: {cause}"))
            return None

    def _loaded(self, folder: Path, version: str) -> ServedModel:
        return ServedModel(str(folder), version, self._with_confidence)

    def _work(self) -> None:
        n_failures = 0
        while self._is_wanted.wait() and not self._is_closed:
            self._is_training = True
            self._is_wanted.clear()
            try:
                self._catch_up()
                self.error, n_failures = None, 0
            except Exception as error:  # or the server would go on, and never learn again
                self.error, n_failures = str(error), n_failures + 1
                if not self._is_closed:
                    self._say(printable(f"Training failed, so the last pipeline stays: {error}"))
                if isinstance(error, OSError) and n_failures < MOST_ATTEMPTS:
                    self.wake()
            self._is_training = False

    def _catch_up(self) -> None:
        started, served = time.monotonic(), self.model.version if self.model else None
        replaced: list[str] = []
        with staging(self.store.path, replaced) as draft:
            trained = self._trainer.train(served, draft / MODEL)
            if trained.version is not None and trained.version == served:
                return
            model = self._loaded(draft / MODEL, trained.version) if trained.version else self._base
            self.store.check_model_is_ours()
            replaced.append(MODEL)
        self.model = model
        if trained.version:
            seconds = time.monotonic() - started
            texts = f"{trained.n_texts:,} texts in the language '{trained.lang}'"
            self._say(f"Learnt from {texts} in {seconds:.1f} s")
