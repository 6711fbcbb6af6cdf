"""The scores of a search's trials, which are good only for the same data and settings."""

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
from ...storage.files import write_whole


class Journal:
    def __init__(
        self, path: Path, config: Config, settings: Any, splits: Sequence[Sequence[Example]]
    ) -> None:
        digest = sha256()
        for evidence in _evidence(config, settings, splits):
            digest.update(evidence)
        self._path, self._fingerprint = path, digest.hexdigest()
        self.scores: dict[str, float] = self._read() if path.exists() else {}

    def _read(self) -> dict[str, float]:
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
        self.scores[key] = score
        state = {"fingerprint": self._fingerprint, "scores": self.scores}
        write_whole(self._path, srsly.json_dumps(state, indent=1).encode())


def _evidence(
    config: Config, settings: Any, splits: Sequence[Sequence[Example]]
) -> Iterator[bytes]:
    """Everything that a trial's score depends on, which leaves out the data's path."""
    blocks = [config[name] for name in ("nlp", "components", "training", "initialize")]
    yield srsly.json_dumps([settings, blocks, list(map(len, splits))], sort_keys=True).encode()
    for file in _files_named(config["initialize"]):
        yield f"{file.stat().st_size} {file.stat().st_mtime_ns}".encode()
    for doc in (x for split in splits for one in split for x in (one.predicted, one.reference)):
        yield doc.to_array([*DOCBIN_ALL_ATTRS, "SPACY"]).tobytes()
        groups = {key: [(x.start, x.end, x.label) for x in own] for key, own in doc.spans.items()}
        yield repr(sorted(groups.items())).encode()


def _files_named(value: Any) -> Iterator[Path]:
    if isinstance(value, dict):
        for inner in value.values():
            yield from _files_named(inner)
    elif isinstance(value, str) and isfile(value):
        yield Path(value)
