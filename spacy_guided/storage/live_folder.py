"""Reading the folder of `serve --learn`. It changes nothing, so it is safe beside a server."""

import json
import os
from collections.abc import Iterator
from importlib import import_module
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from spacy.util import get_installed_models, load_config

from ..errors import GuidedError, printable
from .adjudication import adjudicate, labels_in, respelled
from .annotations import CREATED, DELETED, Annotations, Record
from .sources import Source

FORMAT = 2
MANIFEST, BASE, MODEL, LOCK = "live.json", "base", "model-best", ".lock"
START, ANNOTATIONS, DELETIONS = "start.jsonl", "annotations.jsonl", "deleted.jsonl"
VERSION_KEY = "learnt_from"  # in the meta of a pipeline that the server trained


class Manifest(NamedTuple):
    """What the folder began from."""

    format: int = 1
    lang: str | None = None
    base: str | None = None  # where the copy in BASE came from
    base_digest: str | None = None
    code: str | None = None  # the name of the file that the base needs


class LiveFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    @classmethod
    def at(cls, path: Path) -> "LiveFolder | None":
        """The folder, if a server made it. Format 1 has no manifest, so its files must show it."""
        folder = cls(path)
        if not os.path.isfile(path / ANNOTATIONS):  # unlike Path.is_file, it takes overlong names
            return None
        if (path / MANIFEST).is_file():
            return folder
        with (path / ANNOTATIONS).open("rb") as file:
            first_line = file.readline()
        if b'"project_created":' in first_line or VERSION_KEY in (folder.model_meta() or ()):
            return folder
        is_bare = not first_line and {x.name for x in path.iterdir()} <= {ANNOTATIONS, START}
        return folder if is_bare or (path / LOCK).is_file() else None

    def model_meta(self) -> dict[str, Any] | None:
        return _meta_of(self.path / MODEL)

    def manifest(self) -> Manifest:
        if not (path := self.path / MANIFEST).exists():
            return Manifest()
        try:
            fields = json.loads(path.read_bytes())
            if fields["format"] <= FORMAT:
                return Manifest(**fields)
        except (ValueError, TypeError, KeyError):
            advice = "Delete it, and name the base pipeline and --lang again."
            raise GuidedError(printable(f"{path} is damaged. {advice}")) from None
        raise GuidedError(printable(f"{path} is from a later release. Upgrade spacy-guided."))

    def base(self) -> str | None:
        """The pipeline that training goes on from. If it came from a package, that is imported."""
        manifest = self.manifest()
        if manifest.format < FORMAT:
            return self._unrecorded_base()
        if manifest.base and manifest.base in get_installed_models():
            import_module(manifest.base)  # it may register the pipeline's components
        return str(self.path / BASE) if manifest.base else None

    def _unrecorded_base(self) -> str | None:
        """Format 1 names its base only in its pipeline, which stands in if that base is gone."""
        if (self.path / BASE / "meta.json").is_file():  # it is the manifest that was lost
            return str(self.path / BASE)
        try:
            base = load_config(self.path / MODEL / "config.cfg")["initialize"]["before_init"][
                "vocab"
            ]
        except (OSError, ValueError, KeyError, TypeError):
            return None
        exists = (Path(base) / "meta.json").is_file() or base in get_installed_models()
        return base if exists else str(self.path / MODEL)

    def data(self) -> list[Record]:
        return list(_entries(self.path / START))

    def annotations(self) -> Annotations:
        # The annotations go first: a server that tidies the files writes the deletions first.
        entries = [*_entries(self.path / ANNOTATIONS), *_entries(self.path / DELETIONS)]
        return Annotations(_upgraded(entries))

    def records(self, with_data: bool = True) -> list[Record]:
        """The records to train on."""
        annotations, data = self.annotations(), self.data() if with_data else []
        records = adjudicate(data, annotations.current(), annotations.entries())
        return list(respelled(records, [*self._labels_of_base(), *labels_in(data)]))

    def _labels_of_base(self) -> list[str]:
        by_component = (_meta_of(self.path / BASE) or {}).get("labels", {})
        return [label for labels in by_component.values() for label in labels]


def _meta_of(pipeline: Path) -> dict[str, Any] | None:
    """None if there is no pipeline, or its meta is damaged."""
    try:
        meta = json.loads((pipeline / "meta.json").read_bytes())
    except (OSError, ValueError):
        return None
    return meta if isinstance(meta, dict) else None


def live_source(path: Path) -> Source | None:
    """A live folder, or its file of annotations, as a file that holds only the current labels."""
    is_file = path.name == ANNOTATIONS
    if not (folder := LiveFolder.at(path.parent if is_file else path)):
        return None
    content = "".join(f"{json.dumps(x)}\n" for x in folder.records(with_data=not is_file))
    return Source(str(folder.path / ANNOTATIONS), lambda: BytesIO(content.encode()))


def _entries(path: Path) -> Iterator[Record]:
    lines = path.read_bytes().splitlines(keepends=True) if path.exists() else []
    for number, line in enumerate(lines, start=1):
        try:
            entry = json.loads(line)
        except ValueError:
            # A write that was cut short was never acknowledged. A byte order mark is no entry.
            if not line.endswith(b"\n") or not line.strip(b"\xef\xbb\xbf \t\r\n"):
                continue
            entry = None
        if not _is_entry(entry, path.name):
            problem = "is no entry that the server wrote. Mend it, or delete it."
            raise GuidedError(printable(f"{path}, line {number}: {problem}"))
        yield entry


def _is_entry(entry: Any, file_name: str) -> bool:
    match entry:
        case {"text": str(), "spans": list(spans)} if file_name != DELETIONS:
            return all(isinstance(x, dict) and {"start", "end", "label"} <= x.keys() for x in spans)
        case dict() if file_name == DELETIONS:
            return isinstance(entry.get(entry.get(DELETED, "annotation_id")), int)
    return False


def _upgraded(entries: list[Record]) -> Iterator[Record]:
    """In format 1, the texts of one annotation follow each other, with no `part` or `revision`."""
    previous, part = None, 0
    for entry in entries:
        if "text" in entry and "revision" not in entry:
            key = [entry.get(name) for name in ("annotation_id", "project", "project_created")]
            part = part + 1 if key == previous and key[0] is not None else 0
            previous, entry = key, entry | {"part": part, "revision": CREATED}
        yield entry
