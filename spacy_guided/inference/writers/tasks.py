"""Tasks for annotation tools, with the spans marked for a person to correct."""

import json
import re
import shutil
from bisect import bisect_left
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any
from uuid import uuid4

import srsly

from ...corpora.formats.tools import CORRECTS, GUESSED, fingerprint
from ...errors import GuidedError, Say, printable
from ...storage.escapes import escape_brat_type
from ...storage.files import write_whole
from .. import label_studio
from ..labelled_doc import LabelledDoc, OutputSchema, PredictedSpan
from .base import Writer
from .jsonl import json_line

LONGEST_NAME = 60
_PART_OF_A_LINE = re.compile(r"\S(?:[^\n\r\v\f\x1c-\x1e\x85\u2028\u2029]*\S)?")


class TaskWriter(Writer):
    def __init__(self, contents: OutputSchema) -> None:
        if not contents.has_spans:
            raise GuidedError("This format holds spans, and the pipeline finds none.")
        super().__init__(contents)

    def count(self, labelled: LabelledDoc) -> list[str]:
        return [span.label for span in labelled.to_correct]

    def _fields(self, labelled: LabelledDoc) -> dict[str, Any]:
        """A task's fields, the same in every record. Ours is `source_id`, as the tools use `id`."""
        passage = labelled.passage
        own_id = "" if passage.id is None else str(passage.id)
        fields = {"source": passage.source, "source_id": own_id, "offset": passage.offset}
        doubts = {"doubts": "\n".join(passage.doubts), CORRECTS: "yes"} if passage.doubts else {}
        return {"text": labelled.text, **fields, **doubts}


class LabelStudioWriter(TaskWriter):
    shows_confidence = True

    def render(self, labelled: LabelledDoc) -> bytes:
        regions = [
            label_studio.region(span, labelled.text, span.label, label_studio.OUR_CONTROL)
            for span in labelled.to_correct
        ]
        prediction = label_studio.prediction(regions, "spacy-guided")
        return json_line({"data": self._fields(labelled), "predictions": [prediction]}).rstrip()

    def assemble(self, parts: Iterable[bytes], file: IO[bytes]) -> None:
        file.write(b"[")
        file.writelines(b"," * bool(index) + b"\n" + part for index, part in enumerate(parts))
        file.write(b"\n]\n")

    def write(self, parts: Iterable[bytes], output: Path | None, say: Say) -> None:
        super().write(parts, output, say)
        config = label_studio.config_for(self.all_types, self.contents.has_doubts)
        if output is None:
            say("\n".join(["The labelling config:", *map(printable, config.splitlines())]))
        else:
            write_whole(path := output.with_suffix(".labelling-config.xml"), config.encode())
            say(printable(f"Wrote {path}: paste it into the project's Labeling Interface"))


class DoccanoWriter(TaskWriter):
    def render(self, labelled: LabelledDoc) -> bytes:
        wide = [match.start() for match in re.finditer("[^\0-\uffff]", labelled.text)]

        def in_utf_16(offset: int) -> int:
            """The offset in UTF-16 units, which doccano's web page counts in."""
            return offset + bisect_left(wide, offset)

        spans = [[in_utf_16(x.start), in_utf_16(x.end), x.label] for x in labelled.to_correct]
        mark = {} if labelled.passage.doubts else {GUESSED: fingerprint(spans)}
        # In ASCII, since doccano guesses a file's encoding, and can take UTF-8 for another.
        return f"{json.dumps({**self._fields(labelled), 'label': spans, **mark})}\n".encode()


class BratWriter(TaskWriter):
    @classmethod
    def check_output(cls, output: Path | None) -> None:
        """Require a new or empty folder, since an earlier one may hold someone's corrections."""
        if output is None or output.is_file() or any(output.glob("*")):
            raise GuidedError("brat's files need a new or empty folder. Name one for --output.")

    def render(self, labelled: LabelledDoc) -> bytes:
        # A NUL would make the file pass for binary. Its stand-in keeps the offsets.
        passage, text = labelled.passage, labelled.text.replace("\0", "\ufffd")
        own_id = "" if passage.id is None else passage.id
        name = re.sub(r"[^A-Za-z0-9]+", "-", f"{Path(passage.source).stem} {own_id}")
        lines = [_brat_line(number, x, text) for number, x in enumerate(labelled.to_correct, 1)]
        if passage.doubts and lines:  # a note has to hang on a span
            lines.append(
                f"#1\tAnnotatorNotes T1\t{printable(' '.join(' '.join(passage.doubts).split()))}\n"
            )
        stem = f"{passage.number:06}-{name[:LONGEST_NAME]}".rstrip("-")
        return srsly.msgpack_dumps({f"{stem}.txt": text, f"{stem}.ann": "".join(lines)})

    def write(self, parts: Iterable[bytes], output: Any, say: Say) -> None:
        draft = output.resolve().with_name(f".{uuid4().hex}.part")
        try:
            draft.mkdir(parents=True)
            for part in parts:
                for name, content in srsly.msgpack_loads(part).items():
                    (draft / name).write_bytes(content.encode())
            (draft / "annotation.conf").write_bytes(self._config().encode())
            if names := self._shown_names():
                (draft / "visual.conf").write_bytes(f"[labels]\n{names}[drawing]\n".encode())
            output.mkdir(exist_ok=True)
            for path in draft.iterdir():
                shutil.move(path, output)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        for label in self.all_types:
            if (name := escape_brat_type(label)) != label:
                say(
                    printable(
                        f"brat's files spell the type {label} as {name}. train reads it back."
                    )
                )

    def _shown_names(self) -> str:
        """The lines by which brat shows each escaped type under its own name."""
        escaped = (label for label in self.all_types if escape_brat_type(label) != label)
        return "".join(
            f"{escape_brat_type(x)} | {printable(x).replace('|', '/')}\n" for x in escaped
        )

    def _config(self) -> str:
        overlaps = "<OVERLAP>\tArg1:<ENTITY>, Arg2:<ENTITY>, <OVL-TYPE>:<ANY>"
        types = map(escape_brat_type, self.all_types)
        return "\n".join(
            ["[entities]", *types, "[relations]", overlaps, "[events]", "[attributes]\n"]
        )


def _brat_line(number: int, span: PredictedSpan, text: str) -> str:
    """A span's line in an .ann file. It is split at line ends, which brat allows in no piece."""
    pieces = list(_PART_OF_A_LINE.finditer(text, *span[:2]))
    offsets = ";".join(f"{piece.start()} {piece.end()}" for piece in pieces)
    words = " ".join(piece[0] for piece in pieces)
    return f"T{number}\t{escape_brat_type(span.label)} {offsets}\t{words}\n"
