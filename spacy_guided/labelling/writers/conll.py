"""One token a line: CoNLL-U, and a column file with a header."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from spacy.pipeline import Sentencizer

from ...corpora.sentences import CHUNKS_KEY
from ...errors import printable
from ..labelled import Contents, Labelled
from .base import Writer

_COLUMN_NAMES = {"tag": "xpos", "pos": "upos", "morph": "feats", "lemma": "lemma"}


class _SentenceWriter(Writer):
    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        self._sentencizer = Sentencizer()
        is_predicted = {"chunk": contents.has_chunks, "entity": contents.has_entities}
        self._span_layers = [name for name in is_predicted if is_predicted[name]]

    def _sentences(self, labelled: Labelled) -> Iterator[list[int]]:
        """The solid tokens of each: as the pipeline finds them, or else by punctuation."""
        doc = labelled.doc
        if doc.has_annotation("SENT_START"):
            is_start = (doc.to_array("SENT_START") == 1).tolist()
        else:
            (is_start,) = self._sentencizer.predict([doc])
        inside_spans = {index for span in labelled.spans for index in span.tokens[1:]}
        starts = [i for i in range(1, len(doc)) if is_start[i] and i not in inside_spans]
        for start, stop in pairwise([0, *starts, len(doc)]):
            if solid := [i for i in range(start, stop) if not labelled.words[i].isspace()]:
                yield solid

    def _span_columns(self, labelled: Labelled) -> dict[str, list[Any]]:
        spans = {"chunk": labelled.span_groups.get(CHUNKS_KEY, []), "entity": labelled.entities}
        columns: dict[str, list[Any]] = {}
        for name in self._span_layers:
            columns[name], confidences = labelled.iob(spans[name])
            if self.contents.with_confidence:
                columns[f"{name}_confidence"] = confidences
        return columns


def _text_line(labelled: Labelled, sentence: list[int]) -> str:
    end = labelled.starts[sentence[-1]] + len(labelled.words[sentence[-1]])
    return "# text = " + _cell(labelled.text[labelled.starts[sentence[0]] : end])


def _cell(value: Any) -> str:
    """No cell may be empty, or hold a tab or a line's end."""
    return "_" if value in (None, "") else " ".join(str(value).split())


class ColumnWriter(_SentenceWriter):
    def frame(self) -> tuple[bytes, bytes]:
        contents = self.contents
        names = ["word", "start", "end", *(_COLUMN_NAMES[name] for name in contents.attributes)]
        if contents.attributes and contents.with_confidence:
            names.append("tag_confidence")
        for name in self._span_layers:
            names += [name, f"{name}_confidence"] if contents.with_confidence else [name]
        return "\t".join(names).encode() + b"\n", b""

    def render(self, labelled: Labelled) -> bytes:
        columns: list[list[Any]] = list(labelled.columns.values())
        if columns and self.contents.with_confidence:
            columns.append(labelled.token_confidence)
        columns += self._span_columns(labelled).values()
        lines = []
        for sentence in self._sentences(labelled):
            lines.append(_text_line(labelled, sentence))
            for index in sentence:
                word, start = (
                    labelled.words[index],
                    labelled.passage.offset + labelled.starts[index],
                )
                cells = [word, start, start + len(word), *(column[index] for column in columns)]
                lines.append("\t".join(map(_cell, cells)))
            lines.append("")
        return _document(labelled, lines)


class ConlluWriter(_SentenceWriter):
    _MISC_NAMES = {
        "entity": "NER",
        "entity_confidence": "NERConfidence",
        "chunk": "Chunk",
        "chunk_confidence": "ChunkConfidence",
    }

    def render(self, labelled: Labelled) -> bytes:
        misc = {self._MISC_NAMES[name]: x for name, x in self._span_columns(labelled).items()}
        if self.contents.with_confidence:
            misc["TagConfidence"] = labelled.token_confidence
        columns = [labelled.column(name) for name in ("lemma", "pos", "tag", "morph")]
        name = "_".join(printable(labelled.passage.name).replace(",", "").split())
        lines = []
        for number, sentence in enumerate(self._sentences(labelled), start=1):
            lines += [f"# sent_id = {name}-{number}", _text_line(labelled, sentence)]
            parse = _parse(labelled, sentence)
            for word_id, index in enumerate(sentence, start=1):
                cells = [word_id, labelled.words[index], *(column[index] for column in columns)]
                cells += [*parse[index], None, _misc(labelled, index, misc)]
                lines.append("\t".join(map(_cell, cells)))
            lines.append("")
        return _document(labelled, lines)


def _parse(labelled: Labelled, sentence: list[int]) -> dict[int, tuple[int | None, str | None]]:
    """Each token's head and relation. Whitespace is no word, so its dependants move up."""
    doc = labelled.doc
    if not doc[sentence[0]].has_dep():
        return dict.fromkeys(sentence, (None, None))
    word_ids = {index: word_id for word_id, index in enumerate(sentence, start=1)}
    parse: dict[int, tuple[int | None, str | None]] = {}
    for index in sentence:
        head = next((word_ids[x.i] for x in doc[index].ancestors if x.i in word_ids), 0)
        parse[index] = head, doc[index].dep_ if head else "root"
    return parse


def _misc(labelled: Labelled, index: int, columns: dict[str, list[Any]]) -> str:
    start = labelled.starts[index]
    end, offset = start + len(labelled.words[index]), labelled.passage.offset
    items = [f"{name}={x[index]}" for name, x in columns.items() if x[index] is not None]
    if labelled.text[end : end + 1].strip():
        items.append("SpaceAfter=No")
    items.append(f"TokenRange={offset + start}:{offset + end}")
    return "|".join(item.replace("|", "/") for item in items)


def _document(labelled: Labelled, lines: list[str]) -> bytes:
    """Neither format can hold a document with no word."""
    opening = f"# newdoc id = {printable(labelled.passage.name)}"
    return "".join(f"{line}\n" for line in [opening, *lines]).encode() if lines else b""
