"""The writer of JSON Lines with character offsets, which Prodigy and `read_docs` can read."""

import json
from typing import Any

from ..labelled_doc import LabelledDoc, PredictedSpan
from .base import Writer

# JSON allows these in a string, but many programs would end the line there.
_LINE_END_ESCAPES = {"\x85": "\\u0085", "\u2028": "\\u2028", "\u2029": "\\u2029"}


def json_line(record: dict[str, Any]) -> bytes:
    """Encode a record as one line of JSON in UTF-8, with Unicode's line separators escaped."""
    line = json.dumps(record, ensure_ascii=False, check_circular=False)
    for character, escape in _LINE_END_ESCAPES.items():
        line = line.replace(character, escape)
    return f"{line}\n".encode()


class JsonLinesWriter(Writer):
    """Writes one JSON record for each text, with its spans and its tokens' labels."""

    needs_sentences = False

    def render(self, labelled: LabelledDoc) -> bytes:
        passage, schema = labelled.passage, self.schema
        record: dict[str, Any] = {"source": passage.source}
        if passage.id is not None:
            record["id"] = passage.id
        if passage.offset:
            record["offset"] = passage.offset
        record["text"] = labelled.text
        # An empty list says that the text has no entities, which a tagger alone cannot know.
        if schema.has_entities:
            record["spans"] = list(map(self._span_record, labelled.entities))
        if groups := labelled.span_groups:
            record["span_groups"] = {x: list(map(self._span_record, groups[x])) for x in groups}
        if schema.attributes:
            record["tokens"] = self._token_records(labelled)
        return json_line(record)

    def _span_record(self, span: PredictedSpan) -> dict[str, Any]:
        record: dict[str, Any] = {"start": span.start, "end": span.end, "label": span.label}
        if self.schema.attributes:  # with tokens, Prodigy needs these; token_end is inclusive
            record |= {"token_start": span.tokens[0], "token_end": span.tokens[-1]}
        if self.schema.with_confidence:
            record["confidence"] = span.confidence
        return record

    def _token_records(self, labelled: LabelledDoc) -> list[dict[str, Any]]:
        spaces = labelled.doc.to_array("SPACY").astype(bool).tolist()
        rows = zip(labelled.words, labelled.starts, spaces, strict=True)
        tokens = [
            {"id": index, "text": word, "start": start, "end": start + len(word), "ws": has_space}
            for index, (word, start, has_space) in enumerate(rows)
        ]
        columns: dict[str, list[Any]] = dict(labelled.columns)
        if self.schema.with_confidence:
            columns["confidence"] = labelled.token_confidence
        for name, values in columns.items():
            for token, value in zip(tokens, values, strict=True):
                token[name] = value
        return tokens
