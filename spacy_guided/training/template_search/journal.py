"""Saving the scores of a template search, so that an interrupted search can resume."""

from collections.abc import Iterator, Sequence
from hashlib import sha256
from os.path import isfile
from pathlib import Path
from typing import Any

import srsly
from spacy.tokens.doc import DOCBIN_ALL_ATTRS
from spacy.training import Example
from thinc.api import Config

from ...errors import GuidedError
from ...storage.files import write_atomic

Splits = Sequence[Sequence[Example]]  # the training and the dev examples


class ScoreJournal:
    """A JSON file of trial scores, which is valid only for the same data and settings."""

    def __init__(self, path: Path, config: Config, settings: Any, splits: Splits) -> None:
        digest = sha256()
        for chunk in _fingerprint_inputs(config, settings, splits):
            digest.update(chunk)
        self._path, self._fingerprint = path, digest.hexdigest()
        self.scores: dict[str, float] = self._read_scores() if path.exists() else {}

    def _read_scores(self) -> dict[str, float]:
        try:
            saved: Any = srsly.read_json(self._path)
            if saved["fingerprint"] == self._fingerprint:
                return dict(saved["scores"])
        except (ValueError, KeyError, TypeError):
            pass
        raise GuidedError(
            f"{self._path} is not the journal of a search with this data and these settings. "
            f"Delete it to start afresh, or choose another output."
        )

    def add(self, key: str, score: float) -> None:
        """Record a trial's score, and rewrite the file."""
        self.scores[key] = score
        state = {"fingerprint": self._fingerprint, "scores": self.scores}
        write_atomic(self._path, srsly.json_dumps(state, indent=1).encode())


def _fingerprint_inputs(config: Config, settings: Any, splits: Splits) -> Iterator[bytes]:
    """Yield everything that a trial's score depends on, for hashing. The data's path is omitted."""
    blocks = [config[name] for name in ("nlp", "components", "training", "initialize")]
    yield srsly.json_dumps([settings, blocks, list(map(len, splits))], sort_keys=True).encode()
    for file in _find_file_paths(config["initialize"]):
        yield f"{file.stat().st_size} {file.stat().st_mtime_ns}".encode()
    for doc in (x for split in splits for eg in split for x in (eg.predicted, eg.reference)):
        yield doc.to_array([*DOCBIN_ALL_ATTRS, "SPACY"]).tobytes()
        groups = {key: [(x.start, x.end, x.label) for x in doc.spans[key]] for key in doc.spans}
        yield repr(sorted(groups.items())).encode()


def _find_file_paths(value: Any) -> Iterator[Path]:
    """Yield every value in a nested config block that is the path of an existing file."""
    if isinstance(value, dict):
        for inner in value.values():
            yield from _find_file_paths(inner)
    elif isinstance(value, str) and isfile(value):
        yield Path(value)
