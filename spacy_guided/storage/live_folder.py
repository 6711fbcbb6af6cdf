"""Reading the "live folder", in which `serve --learn` keeps its annotations and pipelines.

This module never writes, so it is safe to use while a server is running.
"""

import json
import os
from collections.abc import Iterator
from importlib import import_module
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from spacy.util import get_installed_models, load_config

from ..errors import GuidedError, printable
from .adjudication import adjudicate, collect_labels, normalize_label_case
from .annotations import CREATED, DELETED, MergedAnnotations, Record
from .sources import Source

FOLDER_FORMAT = 2
MANIFEST_FILE, BASE_DIR, MODEL_DIR, LOCK_FILE = "live.json", "base", "model-best", ".lock"
DATA_FILE, ANNOTATIONS_FILE, DELETIONS_FILE = "start.jsonl", "annotations.jsonl", "deleted.jsonl"
DATA_VERSION_KEY = "learnt_from"  # in a trained pipeline's meta: the version of its training data


class Manifest(NamedTuple):
    """The settings that the folder of `serve --learn` was created with.

    format: The version of the folder's layout.
    base: The name or path of the base pipeline, of which the folder holds a copy.
    base_digest: A hash of the base pipeline's files.
    code: The name of the Python file that the base pipeline needs.
    """

    format: int = 1
    lang: str | None = None
    base: str | None = None
    base_digest: str | None = None
    code: str | None = None


class LiveFolder:
    """Read-only access to the annotations, data and pipelines that `serve --learn` has saved."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @classmethod
    def from_path(cls, path: Path) -> "LiveFolder | None":
        """The folder at `path` if `serve --learn` made it, or else None.

        Format 1 has no manifest, so it is recognised by its other files.
        """
        folder, annotations = cls(path), path / ANNOTATIONS_FILE
        if not os.path.isfile(annotations):  # unlike Path.is_file, this accepts overlong names
            return None
        if (path / MANIFEST_FILE).is_file():
            return folder
        with annotations.open("rb") as file:
            first_line = file.readline()
        if b'"project_created":' in first_line or DATA_VERSION_KEY in (folder.model_meta() or ()):
            return folder
        is_empty = not first_line and set(os.listdir(path)) <= {ANNOTATIONS_FILE, DATA_FILE}
        return folder if is_empty or (path / LOCK_FILE).is_file() else None

    def model_meta(self) -> dict[str, Any] | None:
        """The meta.json of the pipeline that the server last trained, or None."""
        return _read_meta(self.path / MODEL_DIR)

    def manifest(self) -> Manifest:
        """Read the folder's creation settings. A folder with no manifest has format 1."""
        if not (path := self.path / MANIFEST_FILE).exists():
            return Manifest()
        try:
            fields = json.loads(path.read_bytes())
            if fields["format"] <= FOLDER_FORMAT:
                return Manifest(**fields)
        except (ValueError, TypeError, KeyError):
            advice = "Delete it, and name the base pipeline and --lang again."
            raise GuidedError(printable(f"{path} is damaged. {advice}")) from None
        raise GuidedError(printable(f"{path} is from a later release. Upgrade spacy-guided."))

    def base(self) -> str | None:
        """The path or name of the pipeline that training continues from, or None.

        If that pipeline came from a package, the package is imported.
        """
        manifest = self.manifest()
        if manifest.format < FOLDER_FORMAT:
            return self._infer_base()
        if manifest.base and manifest.base in get_installed_models():
            import_module(manifest.base)  # it may register the pipeline's components
        return str(self.path / BASE_DIR) if manifest.base else None

    def _infer_base(self) -> str | None:
        """Find the base pipeline of a folder that has no manifest, from the trained config.

        If that base pipeline no longer exists, the trained pipeline stands in for it.
        """
        if (self.path / BASE_DIR / "meta.json").is_file():  # only the manifest was lost
            return str(self.path / BASE_DIR)
        try:
            config = load_config(self.path / MODEL_DIR / "config.cfg")
            base = config["initialize"]["before_init"]["vocab"]
        except (OSError, ValueError, KeyError, TypeError):
            return None
        exists = (Path(base) / "meta.json").is_file() or base in get_installed_models()
        return base if exists else str(self.path / MODEL_DIR)

    def data(self) -> list[Record]:
        """The labelled records that were added with `--data`."""
        return list(_read_entries(self.path / DATA_FILE))

    def annotations(self) -> MergedAnnotations:
        """Read and merge the stored Label Studio annotations and deletions."""
        # Read the annotations first: a server that compacts the files writes the deletions first.
        entries = list(_read_entries(self.path / ANNOTATIONS_FILE))
        entries += _read_entries(self.path / DELETIONS_FILE)
        return MergedAnnotations(_upgrade_entries(entries))

    def records(self, with_data: bool = True) -> list[Record]:
        """The records to train on: the merged annotations and, if `with_data`, the added data."""
        annotations, data = self.annotations(), self.data() if with_data else []
        records = adjudicate(data, annotations.current(), annotations.entries())
        return list(normalize_label_case(records, [*self._base_labels(), *collect_labels(data)]))

    def _base_labels(self) -> list[str]:
        by_component = (_read_meta(self.path / BASE_DIR) or {}).get("labels", {})
        return [label for labels in by_component.values() for label in labels]


def _read_meta(pipeline: Path) -> dict[str, Any] | None:
    """Read a pipeline folder's meta.json, or return None if it is missing or damaged."""
    try:
        meta = json.loads((pipeline / "meta.json").read_bytes())
    except (OSError, ValueError):
        return None
    return meta if isinstance(meta, dict) else None


def live_folder_source(path: Path) -> Source | None:
    """Present the folder of `serve --learn` as one JSON Lines file of its current labels.

    path (Path): The folder, or its annotations file to leave out the data added with `--data`.
    RETURNS (Source | None): The virtual file, or None if the path is neither.
    """
    is_file = path.name == ANNOTATIONS_FILE
    if not (folder := LiveFolder.from_path(path.parent if is_file else path)):
        return None
    content = "".join(f"{json.dumps(x)}\n" for x in folder.records(with_data=not is_file))
    return Source(str(folder.path / ANNOTATIONS_FILE), lambda: BytesIO(content.encode()))


def _read_entries(path: Path) -> Iterator[Record]:
    """Yield the entries of one of the server's JSON Lines files. Raises on an invalid line."""
    lines = path.read_bytes().splitlines(keepends=True) if path.exists() else []
    for number, line in enumerate(lines, start=1):
        try:
            entry = json.loads(line)
        except ValueError:
            # A write that was cut short was never acknowledged. A byte order mark is not an entry.
            if not line.endswith(b"\n") or not line.strip(b"\xef\xbb\xbf \t\r\n"):
                continue
            entry = None
        if not _is_valid_entry(entry, path.name):
            problem = "is no entry that the server wrote. Correct it, or delete it."
            raise GuidedError(printable(f"{path}, line {number}: {problem}"))
        yield entry


def _is_valid_entry(entry: Any, file_name: str) -> bool:
    match entry:
        case {"text": str(), "spans": list(spans)} if file_name != DELETIONS_FILE:
            return all(isinstance(x, dict) and {"start", "end", "label"} <= x.keys() for x in spans)
        case dict() if file_name == DELETIONS_FILE:
            return isinstance(entry.get(entry.get(DELETED, "annotation_id")), int)
    return False


def _upgrade_entries(entries: list[Record]) -> Iterator[Record]:
    """Add `part` and `revision` to format 1 entries, where an annotation's texts are adjacent."""
    previous, part = None, 0
    for entry in entries:
        if "text" in entry and "revision" not in entry:
            key = [entry.get(name) for name in ("annotation_id", "project", "project_created")]
            part = part + 1 if key == previous and key[0] is not None else 0
            previous, entry = key, entry | {"part": part, "revision": CREATED}
        yield entry
