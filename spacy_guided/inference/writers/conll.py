"""Writers of one token per line: CoNLL-U, and a CoNLL-style column file with a header."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from spacy.pipeline import Sentencizer

from ...annotation.layers import SPANS
from ...errors import printable
from ...tokenization.multiwords import WORD_FIELDS, Multiword, read_multiwords
from ..labelled_doc import LabelledDoc
from ..schema import OutputSchema
from .base import Writer

_FEATS_INDEX = WORD_FIELDS.index("morph")
_COLUMN_NAMES = {"tag": "xpos", "pos": "upos", "morph": "feats", "lemma": "lemma"}
ColumnsByName = dict[str, list[Any]]
HeadAndRelation = tuple[int | None, str | None]


class _SentenceWriter(Writer):
    """The base class of the CoNLL writers, which write sentences with one token per line."""

    needs_docs = True  # for a parse, and for multiword tokens
    holds_kept_columns = False

    def __init__(self, schema: OutputSchema) -> None:
        super().__init__(schema)
        self._sentencizer = Sentencizer()
        self._span_column_names = [layer.noun for layer in schema.groups]
        if schema.has_entity_column:
            self._span_column_names.append("entity")

    def _sentences(self, labelled: LabelledDoc) -> Iterator[list[int]]:
        """Yield each sentence's non-whitespace token indices.

        If the Doc has no sentence starts, it is split at punctuation.
        """
        doc = labelled.doc
        if doc.has_annotation("SENT_START"):
            is_start = (doc.to_array("SENT_START") == 1).tolist()
        else:
            (is_start,) = self._sentencizer.predict([doc])
        inside_spans = {index for span in labelled.spans for index in span.tokens[1:]}
        starts = [i for i in range(1, len(doc)) if is_start[i] and i not in inside_spans]
        for start, stop in pairwise([0, *starts, len(doc)]):
            if non_space := [i for i in range(start, stop) if not labelled.words[i].isspace()]:
                yield non_space

    def _span_columns(self, labelled: LabelledDoc) -> ColumnsByName:
        """The IOB2 label columns for the Doc's spans, with confidence columns if asked for."""
        spans = {x.noun: labelled.span_groups.get(x.key, []) for x in self.schema.groups}
        spans["entity"] = labelled.spans_by_depth[0]
        columns: ColumnsByName = {}
        for name in self._span_column_names:
            columns[name], confidences = labelled.iob(spans[name])
            if self.schema.with_confidence:
                columns[f"{name}_confidence"] = confidences
        if self.schema.has_overlaps:
            columns[SPANS.noun] = labelled.nested_labels()
        return columns


def _text_comment(labelled: LabelledDoc, sentence: list[int]) -> str:
    end = labelled.starts[sentence[-1]] + len(labelled.words[sentence[-1]])
    return "# text = " + _conll_cell(labelled.text[labelled.starts[sentence[0]] : end])


def _conll_cell(value: Any) -> str:
    """Format a value as a CoNLL cell, which may not be empty or hold a tab or a line break."""
    return "_" if value in (None, "") else " ".join(str(value).split())


class ColumnWriter(_SentenceWriter):
    """Writes a tab-separated column file, with a header and one token per line."""

    def header_and_footer(self) -> tuple[bytes, bytes]:
        schema = self.schema
        names = ["word", "start", "end", *(_COLUMN_NAMES[name] for name in schema.attributes)]
        if schema.attributes and schema.with_confidence:
            names.append("tag_confidence")
        for name in self._span_column_names:
            names += [name, f"{name}_confidence"] if schema.with_confidence else [name]
        if schema.has_overlaps:
            names.append(SPANS.noun)
        return "\t".join(names).encode() + b"\n", b""

    def render(self, labelled: LabelledDoc) -> bytes:
        columns: list[list[Any]] = list(labelled.columns.values())
        if columns and self.schema.with_confidence:
            columns.append(labelled.token_confidence)
        columns += self._span_columns(labelled).values()
        lines = []
        for sentence in self._sentences(labelled):
            lines.append(_text_comment(labelled, sentence))
            for index in sentence:
                word, start = labelled.words[index], labelled.starts[index]
                offsets = labelled.passage.locate(start, start + len(word))
                cells = [word, *offsets, *(column[index] for column in columns)]
                lines.append("\t".join(map(_conll_cell, cells)))
            lines.append("")
        return _render_document(labelled, lines)


def _misc_key(column: str) -> str:
    """A column's key in CoNLL-U's MISC field, such as NER or ChunkConfidence."""
    return column.title().replace("_", "").replace("Entity", "NER")


class ConlluWriter(_SentenceWriter):
    """Writes CoNLL-U, with span labels, confidences and character offsets in the MISC field."""

    def render(self, labelled: LabelledDoc) -> bytes:
        misc = {_misc_key(name): x for name, x in self._span_columns(labelled).items()}
        if self.schema.with_confidence:
            misc["TagConfidence"] = labelled.token_confidence
        columns = [labelled.words, *map(labelled.column, WORD_FIELDS[1:])]
        words = list(zip(*columns, strict=True))
        # With a parse, contractions are not split, since their words would have no heads.
        has_parse = labelled.doc.has_annotation("DEP")
        usable = (x for x in read_multiwords(labelled.doc) if not (x.words and has_parse))
        multiwords = {multiword.start: multiword for multiword in usable}
        lines = []
        for number, sentence in enumerate(self._sentences(labelled), start=1):
            lines.append(f"# sent_id = {labelled.passage.number}-{number}")
            lines.append(_text_comment(labelled, sentence))
            rows = _ConlluRows(labelled, sentence, words, misc).with_ranges(multiwords)
            lines += [*("\t".join(map(_conll_cell, row)) for row in rows), ""]
        return _render_document(labelled, lines)


class _ConlluRows:
    """Builds the CoNLL-U rows of one sentence, each as a list of cells."""

    def __init__(
        self, labelled: LabelledDoc, sentence: list[int], words: list[tuple], misc: ColumnsByName
    ) -> None:
        self._labelled, self._sentence, self._words, self._misc = labelled, sentence, words, misc
        self._dependencies = _dependencies(labelled, sentence)

    def with_ranges(self, multiwords: dict[int, Multiword]) -> Iterator[list[Any]]:
        """Yield the CoNLL-U rows. A multiword token gets a range row, which holds its offsets."""
        word_id, n_done = 1, 0
        for index in self._sentence:
            if index < n_done:
                continue
            multiword = multiwords.get(index)
            if multiword is None or multiword.end > self._sentence[-1] + 1:
                multiword = Multiword(index, index + 1)
            offsets, n_done = _offset_misc(self._labelled, index, multiword.end - 1), multiword.end
            if multiword.words:
                rows = self._contraction_rows(multiword)
            else:
                rows = list(map(self._token_row, range(index, n_done)))
            if len(rows) == 1:
                rows[0][-1] += offsets
            else:
                form = "".join(self._labelled.words[index:n_done])
                yield [f"{word_id}-{word_id + len(rows) - 1}", form, *[None] * 7, "|".join(offsets)]
            for *cells, misc in rows:
                cells[_FEATS_INDEX] = _sort_features(cells[_FEATS_INDEX])
                yield [word_id, *cells, "|".join(misc)]
                word_id += 1

    def _token_row(self, index: int) -> list[Any]:
        items = [f"{name}={x[index]}" for name, x in self._misc.items() if x[index] is not None]
        misc = [item.replace("|", "/") for item in items]
        return [*self._words[index], *self._dependencies[index], None, misc]

    def _contraction_rows(self, multiword: Multiword) -> list[list[Any]]:
        """The CoNLL-U rows for the words of a contraction.

        The words fill only the columns that the token has, and continue the token's entity span.
        """
        token_text, *labels, _, _, _, misc = self._token_row(multiword.start)
        rows: list[list[Any]] = []
        for form, *word_labels in multiword.words:
            form = form.capitalize() if token_text[0].isupper() and not rows else form
            cells = [label and value for label, value in zip(labels, word_labels, strict=True)]
            rows.append([form, *cells, None, None, None, misc])
            misc = [re.sub("(?<=[=/])B-", "I-", item) for item in misc]
        return rows


def _sort_features(features: str | None) -> str:
    """Sort morphological features as CoNLL-U requires: ignoring case, which spaCy does not."""
    items = []
    for feature in (features or "").split("|"):
        name, sign, values = feature.partition("=")
        items.append(name + sign + ",".join(sorted(values.split(","), key=str.lower)))
    return "|".join(sorted(items, key=str.lower))


def _dependencies(labelled: LabelledDoc, sentence: list[int]) -> dict[int, HeadAndRelation]:
    """Each token's head and relation. Whitespace tokens are skipped over as heads."""
    doc = labelled.doc
    if not doc[sentence[0]].has_dep():
        return dict.fromkeys(sentence, (None, None))
    word_ids = {index: word_id for word_id, index in enumerate(sentence, start=1)}
    parse: dict[int, HeadAndRelation] = {}
    for index in sentence:
        head = next((word_ids[x.i] for x in doc[index].ancestors if x.i in word_ids), 0)
        parse[index] = head, doc[index].dep_ if head else "root"
    return parse


def _offset_misc(labelled: LabelledDoc, first: int, last: int) -> list[str]:
    """The MISC items SpaceAfter and TokenRange, for the tokens from `first` to `last`."""
    start, end = labelled.starts[first], labelled.starts[last] + len(labelled.words[last])
    token_range = "TokenRange={}:{}".format(*labelled.passage.locate(start, end))
    return ["SpaceAfter=No", token_range] if labelled.text[end : end + 1].strip() else [token_range]


def _render_document(labelled: LabelledDoc, lines: list[str]) -> bytes:
    """Encode one document's CoNLL lines. One with no words is omitted, as the formats require."""
    comment = f"# newdoc id = {printable(labelled.passage.name)}"
    return "".join(f"{line}\n" for line in [comment, *lines]).encode() if lines else b""
