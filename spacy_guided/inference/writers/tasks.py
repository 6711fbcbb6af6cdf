"""Writers of tasks for Label Studio, doccano and brat, with spans for an annotator to correct."""

import json
import re
import shutil
from bisect import bisect_left
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any
from uuid import uuid4

import srsly

from ...corpora.formats.tools import CHECKSUM_KEY, CORRECTION_KEY, span_checksum
from ...errors import Echo, GuidedError, printable
from ...storage.escapes import escape_brat_type
from ...storage.files import write_atomic
from ..label_studio import DEFAULT_CONTROL, make_prediction, make_region, render_label_config
from ..labelled_doc import LabelledDoc, PredictedSpan
from ..schema import OutputSchema
from .base import Writer
from .jsonl import json_line

MAX_FILE_NAME_CHARS = 60
_SINGLE_LINE_FRAGMENT = re.compile(r"\S(?:[^\n\r\v\f\x1c-\x1e\x85\u2028\u2029]*\S)?")


class TaskWriter(Writer):
    """The base class of the writers that export predicted spans to an annotation tool."""

    def __init__(self, schema: OutputSchema) -> None:
        if not schema.has_spans:
            raise GuidedError("This format holds spans, and the pipeline finds none.")
        super().__init__(schema)

    def span_labels(self, labelled: LabelledDoc) -> list[str]:
        return [span.label for span in labelled.editable_spans]

    def _task_fields(self, labelled: LabelledDoc) -> dict[str, Any]:
        """The fields that every annotation task has. The id is `source_id`, as tools use `id`."""
        passage = labelled.passage
        record_id = "" if passage.id is None else str(passage.id)
        fields = {"source": passage.source, "source_id": record_id, "offset": passage.offset}
        if passage.label_issues:
            fields |= {"doubts": "\n".join(passage.label_issues), CORRECTION_KEY: "yes"}
        return {"text": labelled.text, **fields, **self.schema.kept_fields(passage)}


class LabelStudioWriter(TaskWriter):
    """Writes a JSON array of Label Studio tasks with predictions, and a labelling config for it."""

    shows_confidence = True

    def render(self, labelled: LabelledDoc) -> bytes:
        spans = labelled.editable_spans
        regions = [make_region(span, labelled.text, span.label, DEFAULT_CONTROL) for span in spans]
        prediction = make_prediction(regions, "spacy-guided")
        task = {"data": self._task_fields(labelled), "predictions": [prediction]}
        return json_line(task).rstrip()

    def assemble(self, parts: Iterable[bytes], file: IO[bytes]) -> None:
        file.write(b"[")
        file.writelines((b",\n" if index else b"\n") + part for index, part in enumerate(parts))
        file.write(b"\n]\n")

    def write(self, parts: Iterable[bytes], output: Path | None, echo: Echo) -> None:
        super().write(parts, output, echo)
        config = render_label_config(self.all_labels or ["ENTITY"], self.schema.has_label_issues)
        if output is None:
            echo("\n".join(["The labelling config:", *map(printable, config.splitlines())]))
        else:
            write_atomic(path := output.with_suffix(".labelling-config.xml"), config.encode())
            echo(printable(f"Wrote {path}: paste it into the project's Labeling Interface"))


class DoccanoWriter(TaskWriter):
    """Writes JSON Lines for import into doccano."""

    def render(self, labelled: LabelledDoc) -> bytes:
        astral_offsets = [match.start() for match in re.finditer("[^\0-\uffff]", labelled.text)]

        def to_utf16(offset: int) -> int:
            """Convert a character offset to UTF-16 code units, as doccano's web page counts."""
            return offset + bisect_left(astral_offsets, offset)

        spans = [[to_utf16(x.start), to_utf16(x.end), x.label] for x in labelled.editable_spans]
        mark = {} if labelled.passage.label_issues else {CHECKSUM_KEY: span_checksum(spans)}
        # In ASCII, since doccano guesses a file's encoding, and can take UTF-8 for another.
        return f"{json.dumps({**self._task_fields(labelled), 'label': spans, **mark})}\n".encode()


class BratWriter(TaskWriter):
    """Writes a brat folder: a .txt and an .ann file for each text, and brat's config files."""

    holds_kept_columns = False

    @classmethod
    def check_output(cls, output: Path | None) -> None:
        """Require a new or empty folder, since an earlier one may hold someone's corrections."""
        if output is None or output.is_file() or any(output.glob("*")):
            raise GuidedError("brat's files need a new or empty folder. Name one for --output.")

    def render(self, labelled: LabelledDoc) -> bytes:
        # A NUL would make the file look binary. The replacement character keeps the offsets.
        passage, text = labelled.passage, labelled.text.replace("\0", "\ufffd")
        record_id = "" if passage.id is None else passage.id
        name = re.sub(r"[^A-Za-z0-9]+", "-", f"{Path(passage.source).stem} {record_id}")
        lines = [_brat_line(i, span, text) for i, span in enumerate(labelled.editable_spans, 1)]
        if passage.label_issues and lines:  # brat attaches every note to a span
            note = " ".join(" ".join(passage.label_issues).split())
            lines.append(f"#1\tAnnotatorNotes T1\t{printable(note)}\n")
        stem = f"{passage.number:06}-{name[:MAX_FILE_NAME_CHARS]}".rstrip("-")
        return srsly.msgpack_dumps({f"{stem}.txt": text, f"{stem}.ann": "".join(lines)})

    def write(self, parts: Iterable[bytes], output: Any, echo: Echo) -> None:
        draft = output.resolve().with_name(f".{uuid4().hex}.part")
        try:
            draft.mkdir(parents=True)
            for part in parts:
                for name, content in srsly.msgpack_loads(part).items():
                    (draft / name).write_bytes(content.encode())
            (draft / "annotation.conf").write_bytes(self._annotation_conf().encode())
            if escaped := self._escaped_labels():
                # These lines make brat display each escaped label under its original name.
                names = "".join(f"{new} | {printable(x).replace('|', '/')}\n" for x, new in escaped)
                (draft / "visual.conf").write_bytes(f"[labels]\n{names}[drawing]\n".encode())
            output.mkdir(exist_ok=True)
            for path in draft.iterdir():
                shutil.move(path, output)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        for label, name in escaped:
            echo(printable(f"brat's files spell the type {label} as {name}. train reads it back."))

    def _escaped_labels(self) -> list[tuple[str, str]]:
        """Each label that brat's files cannot hold as it is, with its escaped spelling."""
        return [(x, name) for x in self.all_labels if (name := escape_brat_type(x)) != x]

    def _annotation_conf(self) -> str:
        """The content of brat's annotation.conf, which lists the labels and allows overlaps."""
        overlaps = "<OVERLAP>\tArg1:<ENTITY>, Arg2:<ENTITY>, <OVL-TYPE>:<ANY>"
        types = map(escape_brat_type, self.all_labels)
        lines = ["[entities]", *types, "[relations]", overlaps, "[events]", "[attributes]\n"]
        return "\n".join(lines)


def _brat_line(number: int, span: PredictedSpan, text: str) -> str:
    """Format a span as a line of a brat .ann file, split into fragments at any line breaks."""
    pieces = list(_SINGLE_LINE_FRAGMENT.finditer(text, *span[:2]))
    offsets = ";".join(f"{piece.start()} {piece.end()}" for piece in pieces)
    words = " ".join(piece[0] for piece in pieces)
    return f"T{number}\t{escape_brat_type(span.label)} {offsets}\t{words}\n"
