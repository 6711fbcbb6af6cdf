"""One token a line: CoNLL-U, and a column file with a header."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from spacy.pipeline import Sentencizer

from ...annotation.layers import SPANS
from ...errors import printable
from ...tokenization.multiwords import WORD_FIELDS, Multiword, read_multiwords
from ..labelled_doc import LabelledDoc, OutputSchema
from .base import Writer

_FEATS = WORD_FIELDS.index("morph")
_COLUMN_NAMES = {"tag": "xpos", "pos": "upos", "morph": "feats", "lemma": "lemma"}


class _SentenceWriter(Writer):
    def __init__(self, contents: OutputSchema) -> None:
        super().__init__(contents)
        self._sentencizer = Sentencizer()
        self._span_layers = [x.noun for x in contents.groups] + [
            "entity"
        ] * contents.has_entity_column

    def _sentences(self, labelled: LabelledDoc) -> Iterator[list[int]]:
        """Each sentence's non-whitespace tokens. Without sentence starts, punctuation decides."""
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

    def _span_columns(self, labelled: LabelledDoc) -> dict[str, list[Any]]:
        spans = {x.noun: labelled.span_groups.get(x.key, []) for x in self.contents.groups}
        spans["entity"] = labelled.depths[0]
        columns: dict[str, list[Any]] = {}
        for name in self._span_layers:
            columns[name], confidences = labelled.iob(spans[name])
            if self.contents.with_confidence:
                columns[f"{name}_confidence"] = confidences
        if self.contents.has_overlaps:
            columns[SPANS.noun] = labelled.nested_labels()
        return columns


def _text_line(labelled: LabelledDoc, sentence: list[int]) -> str:
    end = labelled.starts[sentence[-1]] + len(labelled.words[sentence[-1]])
    return "# text = " + _cell(labelled.text[labelled.starts[sentence[0]] : end])


def _cell(value: Any) -> str:
    """A value as a CoNLL cell, which may not be empty or hold a tab or a line break."""
    return "_" if value in (None, "") else " ".join(str(value).split())


class ColumnWriter(_SentenceWriter):
    def frame(self) -> tuple[bytes, bytes]:
        contents = self.contents
        names = ["word", "start", "end", *(_COLUMN_NAMES[name] for name in contents.attributes)]
        if contents.attributes and contents.with_confidence:
            names.append("tag_confidence")
        for name in self._span_layers:
            names += [name, f"{name}_confidence"] if contents.with_confidence else [name]
        names += [SPANS.noun] * contents.has_overlaps
        return "\t".join(names).encode() + b"\n", b""

    def render(self, labelled: LabelledDoc) -> bytes:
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


def _misc_name(column: str) -> str:
    """A column's attribute name in MISC, such as NER or ChunkConfidence."""
    return column.title().replace("_", "").replace("Entity", "NER")


class ConlluWriter(_SentenceWriter):
    def render(self, labelled: LabelledDoc) -> bytes:
        misc = {_misc_name(name): x for name, x in self._span_columns(labelled).items()}
        if self.contents.with_confidence:
            misc["TagConfidence"] = labelled.token_confidence
        columns = [labelled.words, *map(labelled.column, WORD_FIELDS[1:])]
        words = list(zip(*columns, strict=True))
        # With a parse, contractions are not split, since their words would have no heads.
        has_parse = labelled.doc.has_annotation("DEP")
        found = (x for x in read_multiwords(labelled.doc) if not (x.words and has_parse))
        multiwords = {multiword.start: multiword for multiword in found}
        lines = []
        for number, sentence in enumerate(self._sentences(labelled), start=1):
            lines += [
                f"# sent_id = {labelled.passage.number}-{number}",
                _text_line(labelled, sentence),
            ]
            rows = _ConlluRows(labelled, sentence, words, misc)
            lines += [*("\t".join(map(_cell, row)) for row in rows.with_ranges(multiwords)), ""]
        return _document(labelled, lines)


class _ConlluRows:
    """The cells of one sentence's lines."""

    def __init__(
        self,
        labelled: LabelledDoc,
        sentence: list[int],
        words: Sequence[Sequence[str]],
        misc: dict[str, list[Any]],
    ) -> None:
        self._labelled, self._sentence, self._words, self._misc = labelled, sentence, words, misc
        self._parse = _parse(labelled, sentence)

    def with_ranges(self, multiwords: dict[int, Multiword]) -> Iterator[list[Any]]:
        """The rows, with a range line above each multiword token's words that has its offsets."""
        word_id, n_done = 1, 0
        for index in self._sentence:
            if index < n_done:
                continue
            own = multiwords.get(index)
            if own is None or own.end > self._sentence[-1] + 1:
                own = Multiword(index, index + 1)
            place, n_done = _place(self._labelled, index, own.end - 1), own.end
            rows = (
                self._contracted(own) if own.words else list(map(self._row, range(index, n_done)))
            )
            if len(rows) == 1:
                rows[0][-1] += place
            else:
                form = "".join(self._labelled.words[index:n_done])
                yield [f"{word_id}-{word_id + len(rows) - 1}", form, *[None] * 7, "|".join(place)]
            for *cells, misc in rows:
                cells[_FEATS] = _sorted_features(cells[_FEATS])
                yield [word_id, *cells, "|".join(misc)]
                word_id += 1

    def _row(self, index: int) -> list[Any]:
        items = [f"{name}={x[index]}" for name, x in self._misc.items() if x[index] is not None]
        return [
            *self._words[index],
            *self._parse[index],
            None,
            [x.replace("|", "/") for x in items],
        ]

    def _contracted(self, multiword: Multiword) -> list[list[Any]]:
        """Rows for a contraction's words. They fill only its columns, and continue its span."""
        written, *labels, _, _, _, misc = self._row(multiword.start)
        rows: list[list[Any]] = []
        for form, *known in multiword.words:
            form = form.capitalize() if written[0].isupper() and not rows else form
            shown = [label and value for label, value in zip(labels, known, strict=True)]
            rows.append([form, *shown, None, None, None, misc])
            misc = [re.sub("(?<=[=/])B-", "I-", item) for item in misc]
        return rows


def _sorted_features(features: str | None) -> str:
    """The features sorted as CoNLL-U requires: ignoring case, which spaCy does not."""
    pairs = (feature.partition("=") for feature in (features or "").split("|"))
    written = (
        name + sign + ",".join(sorted(values.split(","), key=str.lower))
        for name, sign, values in pairs
    )
    return "|".join(sorted(written, key=str.lower))


def _parse(labelled: LabelledDoc, sentence: list[int]) -> dict[int, tuple[int | None, str | None]]:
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


def _place(labelled: LabelledDoc, first: int, last: int) -> list[str]:
    start, end = labelled.starts[first], labelled.starts[last] + len(labelled.words[last])
    offset, is_attached = labelled.passage.offset, bool(labelled.text[end : end + 1].strip())
    return [*["SpaceAfter=No"] * is_attached, f"TokenRange={offset + start}:{offset + end}"]


def _document(labelled: LabelledDoc, lines: list[str]) -> bytes:
    """One document's lines as bytes, or nothing if it has no words, which neither format allows."""
    opening = f"# newdoc id = {printable(labelled.passage.name)}"
    return "".join(f"{line}\n" for line in [opening, *lines]).encode() if lines else b""
