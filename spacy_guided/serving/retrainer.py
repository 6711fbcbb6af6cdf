"""Keep the served pipeline up to date with the stored annotations."""

import time
from pathlib import Path
from threading import Event, Thread

from ..errors import Echo, printable
from ..storage.live_folder import DATA_VERSION_KEY, MODEL_DIR
from ..storage.staging import staging_folder
from .served_model import ServedModel
from .store import AnnotationStore
from .training_process import TrainingProcess

# Training is retried, since a process that was killed may have lacked memory only for a moment.
MAX_TRAINING_ATTEMPTS = 3


class Retrainer:
    """Retrains the served pipeline in a background thread, and swaps in each new one atomically.

    model (ServedModel | None): The pipeline to serve. It is `base` while no span is annotated.
    """

    def __init__(
        self,
        store: AnnotationStore,
        process: TrainingProcess,
        base: ServedModel | None,
        with_confidence: bool,
        echo: Echo,
    ) -> None:
        self.store, self._process, self._base, self._echo = store, process, base, echo
        self._with_confidence, self._is_closed = with_confidence, False
        self.model = self._load_saved_model() or base
        self.error: str | None = None  # from the last training run
        self._is_requested, self._is_training = Event(), False
        self._thread = Thread(target=self._training_loop, daemon=True)
        self._is_requested.set()
        self._thread.start()

    @property
    def is_busy(self) -> bool:
        """Whether a training run is in progress or has been requested."""
        return self._is_requested.is_set() or self._is_training

    def request_training(self) -> None:
        """Ask for a training run. All requests made during one run are met by the next."""
        self._is_requested.set()

    def close(self) -> None:
        self._is_closed = True
        self._process.close()
        self.request_training()
        self._thread.join()

    def _load_saved_model(self) -> ServedModel | None:
        if not (path := self.store.path / MODEL_DIR).exists():
            return None
        try:
            return self._load(path, (self.store.folder.model_meta() or {})[DATA_VERSION_KEY])
        except Exception as error:  # spaCy raises errors of many types for a damaged file
            cause = " ".join(str(error).split())[:200]
            self._echo(printable(f"{path} is damaged, so it will be trained again: {cause}"))
            return None

    def _load(self, folder: Path, version: str) -> ServedModel:
        return ServedModel(str(folder), version, self._with_confidence)

    def _training_loop(self) -> None:
        n_failures = 0
        while self._is_requested.wait() and not self._is_closed:
            self._is_training = True
            self._is_requested.clear()
            try:
                self._retrain()
                self.error, n_failures = None, 0
            except Exception as error:  # otherwise the thread would die, and training would stop
                self.error, n_failures = str(error), n_failures + 1
                if not self._is_closed:
                    self._echo(printable(f"Training failed, so the last pipeline stays: {error}"))
                if isinstance(error, OSError) and n_failures < MAX_TRAINING_ATTEMPTS:
                    self.request_training()
            self._is_training = False

    def _retrain(self) -> None:
        """Train and serve a new pipeline, unless the annotations are unchanged since the last."""
        started, old_version = time.monotonic(), self.model.version if self.model else None
        replaced: list[str] = []
        with staging_folder(self.store.path, replaced) as draft:
            result = self._process.train(old_version, draft / MODEL_DIR)
            if result.version is not None and result.version == old_version:
                return
            model = self._load(draft / MODEL_DIR, result.version) if result.version else self._base
            self.store.check_model_replaceable()
            replaced.append(MODEL_DIR)
        self.model = model
        if result.version:
            seconds = time.monotonic() - started
            texts = f"{result.n_texts:,} texts in the language '{result.lang}'"
            self._echo(f"Learnt from {texts} in {seconds:.1f} s")
