"""Writing the folder of `serve --learn`. Each event is appended to a log, and synced."""

import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from threading import Lock

from filelock import FileLock, Timeout

from ..errors import GuidedError, printable
from ..inference.writers.jsonl import json_line
from ..storage.annotations import Project, Record
from ..storage.files import write_whole
from ..storage.live_folder import (
    ANNOTATIONS,
    DELETIONS,
    FORMAT,
    LOCK,
    MANIFEST,
    MODEL,
    START,
    VERSION_KEY,
    LiveFolder,
    Manifest,
)


class AnnotationStore:
    """The one writer of a live folder."""

    def __init__(self, path: Path) -> None:
        self.path, self.folder, self._lock = path, LiveFolder(path), Lock()
        is_new = not path.is_file() and {file.name for file in path.glob("*")} <= {LOCK}
        if not is_new and not LiveFolder.at(path):
            raise GuidedError(
                printable(
                    f"{path} holds other files. Give --learn a new folder, and give any labelled "
                    f"data as --data."
                )
            )
        self.check_model_is_ours()
        path.mkdir(parents=True, exist_ok=True)
        try:
            self._claim = FileLock(path / LOCK, timeout=0)
            self._claim.acquire()
        except Timeout:
            raise GuidedError(printable(f"Another server is learning in {path}.")) from None
        for abandoned in path.glob(".*.part"):
            abandoned.unlink()
        self.manifest = self.folder.manifest()
        self.annotations = self.folder.annotations()
        self._compact()

    def check_model_is_ours(self) -> None:
        """Only a pipeline that the server trained may be replaced."""
        if (meta := self.folder.model_meta()) is not None and VERSION_KEY not in meta:
            raise GuidedError(
                printable(
                    f"{self.path / MODEL} was not trained by serve, which would replace it. Move "
                    f"it elsewhere. To go on from it, name it before --learn."
                )
            )

    def add(self, entries: Iterable[Record]) -> bool:
        """Store the entries before returning. Returns whether any of them was news."""
        with self._lock:
            news = list(filter(self.annotations.is_news, entries))
            for name, of_file in _by_file(news).items():
                if of_file:
                    _append(self.path / name, of_file)
                for entry in of_file:
                    self.annotations.add(entry)
            return bool(news)

    def count(self, project: Project) -> int:
        with self._lock:
            return self.annotations.count(project)

    def set_data(self, records: Sequence[Record]) -> None:
        self._replace(START, b"".join(map(json_line, records)))

    def set_manifest(self, manifest: Manifest) -> None:
        self.manifest = manifest._replace(format=FORMAT)
        self._replace(MANIFEST, f"{json.dumps(self.manifest._asdict(), indent=1)}\n".encode())

    def close(self) -> None:
        with self._lock:
            self._compact()
            self._claim.release()

    def _compact(self) -> None:
        """Drop outdated and deleted entries from the logs, and sort the rest."""
        if not (self.path / ANNOTATIONS).exists():
            self._replace(ANNOTATIONS, b"")  # first, since it marks the folder as ours
        for name, entries in _by_file(self.annotations.entries()).items():
            if entries or (self.path / name).exists():
                self._replace(name, b"".join(map(json_line, entries)))

    def _replace(self, name: str, content: bytes) -> None:
        path = self.path / name
        if not path.exists() or path.read_bytes() != content:
            write_whole(path, content)
            _sync_folder(self.path)


def _by_file(entries: Sequence[Record]) -> dict[str, list[Record]]:
    return {
        DELETIONS: [entry for entry in entries if "text" not in entry],
        ANNOTATIONS: [entry for entry in entries if "text" in entry],
    }


def _append(path: Path, entries: Sequence[Record]) -> None:
    size = path.stat().st_size if path.exists() else 0
    try:
        with path.open("ab") as file:
            file.write(b"".join(map(json_line, entries)))
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        os.truncate(path, size)  # or the next entry would go on from half a line
        raise
    if not size:
        _sync_folder(path.parent)


def _sync_folder(path: Path) -> None:
    """Without this, a power cut could undo the making or renaming of a file."""
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
