"""Write the folder of `serve --learn`. Each event is appended to a log and synced to disk."""

import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from threading import Lock

from filelock import FileLock, Timeout

from ..errors import GuidedError, printable
from ..inference.writers.jsonl import json_line
from ..storage import live_folder
from ..storage.annotations import Project, Record
from ..storage.files import write_atomic


class AnnotationStore:
    """Stores annotations durably in the folder of `serve --learn`, and locks out other servers."""

    def __init__(self, path: Path) -> None:
        self.path, self.folder, self._lock = path, live_folder.LiveFolder(path), Lock()
        is_new = not path.is_file() and {x.name for x in path.glob("*")} <= {live_folder.LOCK_FILE}
        if not is_new and not live_folder.LiveFolder.from_path(path):
            advice = "Give --learn a new folder, and give any labelled data as --data."
            raise GuidedError(printable(f"{path} holds other files. {advice}"))
        self.check_model_replaceable()
        path.mkdir(parents=True, exist_ok=True)
        try:
            self._folder_lock = FileLock(path / live_folder.LOCK_FILE, timeout=0)
            self._folder_lock.acquire()
        except Timeout:
            raise GuidedError(printable(f"Another server is learning in {path}.")) from None
        for abandoned in path.glob(".*.part"):
            abandoned.unlink()
        self.manifest = self.folder.manifest()
        self.annotations = self.folder.annotations()
        self._compact()

    def check_model_replaceable(self) -> None:
        """Raise an error if the folder holds a pipeline that the server did not train itself."""
        meta = self.folder.model_meta()
        if meta is not None and live_folder.DATA_VERSION_KEY not in meta:
            path = self.path / live_folder.MODEL_DIR
            problem = f"{path} was not trained by serve, which would replace it."
            advice = "Move it elsewhere. To continue training from it, name it before --learn."
            raise GuidedError(printable(f"{problem} {advice}"))

    def add(self, entries: Iterable[Record]) -> bool:
        """Write the new entries to disk before returning. Returns whether any entry was new."""
        with self._lock:
            new_entries = list(filter(self.annotations.is_new_entry, entries))
            for name, file_entries in _group_by_log_file(new_entries).items():
                if file_entries:
                    _append_to_log(self.path / name, file_entries)
                for entry in file_entries:
                    self.annotations.add(entry)
            return bool(new_entries)

    def count(self, project: Project) -> int:
        """The number of stored annotations that belong to a Label Studio project."""
        with self._lock:
            return self.annotations.count(project)

    def set_data(self, records: Sequence[Record]) -> None:
        """Replace the stored records that came from `--data` files."""
        self._write_if_changed(live_folder.DATA_FILE, b"".join(map(json_line, records)))

    def set_manifest(self, manifest: live_folder.Manifest) -> None:
        """Save the folder's manifest, marked with the current format version."""
        self.manifest = manifest._replace(format=live_folder.FOLDER_FORMAT)
        content = json.dumps(self.manifest._asdict(), indent=1)
        self._write_if_changed(live_folder.MANIFEST_FILE, f"{content}\n".encode())

    def close(self) -> None:
        with self._lock:
            self._compact()
            self._folder_lock.release()

    def _compact(self) -> None:
        """Drop outdated and deleted entries from the annotation logs, and sort the rest."""
        if not (self.path / live_folder.ANNOTATIONS_FILE).exists():
            # This file is written first, since it marks the folder as the server's.
            self._write_if_changed(live_folder.ANNOTATIONS_FILE, b"")
        for name, entries in _group_by_log_file(self.annotations.entries()).items():
            if entries or (self.path / name).exists():
                self._write_if_changed(name, b"".join(map(json_line, entries)))

    def _write_if_changed(self, name: str, content: bytes) -> None:
        path = self.path / name
        if not path.exists() or path.read_bytes() != content:
            write_atomic(path, content)
            _sync_folder(self.path)


def _group_by_log_file(entries: Sequence[Record]) -> dict[str, list[Record]]:
    return {
        live_folder.DELETIONS_FILE: [entry for entry in entries if "text" not in entry],
        live_folder.ANNOTATIONS_FILE: [entry for entry in entries if "text" in entry],
    }


def _append_to_log(path: Path, entries: Sequence[Record]) -> None:
    size = path.stat().st_size if path.exists() else 0
    try:
        with path.open("ab") as file:
            file.write(b"".join(map(json_line, entries)))
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        os.truncate(path, size)  # otherwise the next entry would be appended to half a line
        raise
    if not size:
        _sync_folder(path.parent)


def _sync_folder(path: Path) -> None:
    """Flush a folder to disk, or a power cut could undo the creation or renaming of a file."""
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
