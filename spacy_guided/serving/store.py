"""The labelled data of `serve --learn`, as files that `train` reads."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from pathlib import Path
from threading import Lock
from typing import Any

from filelock import FileLock, Timeout
from spacy.tokens import Doc

from ..errors import GuidedError, printable
from ..labelling.writers.jsonl import json_line
from ..labels.layers import ENTITIES, SPANS
from ..storage.files import write_whole
from ..tokens.joining import with_text

START, ANNOTATIONS, LOCK = "start.jsonl", "annotations.jsonl", ".lock"
Record = dict[str, Any]


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self._lock = folder, Lock()
        is_ours = any((folder / name).is_file() for name in (ANNOTATIONS, LOCK))
        if not is_ours and (folder.is_file() or any(folder.glob("*"))):
            raise GuidedError(printable(f"{folder} holds other files. Give --learn a new folder."))
        folder.mkdir(parents=True, exist_ok=True)
        try:
            self._claim = FileLock(folder / LOCK, timeout=0)
            self._claim.acquire()
        except Timeout:
            raise GuidedError(printable(f"Another server is learning in {folder}.")) from None
        for abandoned in folder.glob(".*.part"):
            abandoned.unlink()
        self.start, self.annotations = (_read(folder / name) for name in (START, ANNOTATIONS))
        self.change(lambda record: False, [])

    def begin_from(self, docs: Iterable[Doc]) -> None:
        self.start = [record for doc in docs if (record := _as_record(with_text(doc)))]
        if not any(record["spans"] for record in self.start):
            raise GuidedError("--data has no entities or spans to begin from.")
        self._write(START, self.start)

    def change(self, is_outdated: Callable[[Record], bool], new: Sequence[Record]) -> bool:
        """Replace outdated records with new ones, on disk too. Returns whether anything changed."""
        with self._lock:
            records = [*(record for record in self.annotations if not is_outdated(record)), *new]
            has_changed = records != self.annotations
            if has_changed or not (self.folder / ANNOTATIONS).exists():
                self._write(ANNOTATIONS, records)
                self.annotations = records
            return has_changed

    def _write(self, name: str, records: Sequence[Record]) -> None:
        write_whole(self.folder / name, b"".join(map(json_line, records)))
        if os.name == "posix":  # sync the folder, or a power cut could undo the renaming
            descriptor = os.open(self.folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def _read(path: Path) -> list[Record]:
    records = []
    for number, line in enumerate(path.read_bytes().splitlines() if path.exists() else (), 1):
        try:
            record = json.loads(line)
        except ValueError:
            record = None
        if isinstance(record, dict) and {"text", "spans"} <= record.keys():
            records.append(record)
        elif line.strip():
            problem = "is no record with a text and spans. Mend it, or delete it."
            raise GuidedError(printable(f"{path}, line {number}: {problem}"))
    return records


def _as_record(doc: Doc) -> Record | None:
    """The Doc as a record, or None if unannotated. Unannotated runs become spans with no label."""
    layer = ENTITIES if ENTITIES.is_in(doc) else SPANS
    if not (known := layer.known(doc).tolist()) or not any(known):
        return None
    runs = groupby(doc, key=lambda token: known[token.i])
    unknown = [list(tokens) for is_known, tokens in runs if not is_known]
    spans = [*layer.gold_of(doc), *(doc[run[0].i : run[-1].i + 1] for run in unknown)]
    marks = [{"start": x.start_char, "end": x.end_char, "label": x.label_} for x in spans]
    return {"text": doc.text, "spans": marks}
