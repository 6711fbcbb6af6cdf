"""`guided_chunker`: phrases in `doc.spans["chunks"]`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab
from thinc.api import Model

from ..annotation.layers import CHUNKS
from ..errors import GuidedError
from ..features.token_table import TokenTable
from ..model.updating.references import OUTSIDE, UNKNOWN, TokenSpans
from .base import Prediction
from .span_pipe import SpanPipe


class GuidedChunker(SpanPipe):
    kind = "chunker"

    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        *,
        spans_key: str,
        phrase_types: Sequence[str] | None,
        **shared: Any,
    ) -> None:
        if phrase_types is not None and (isinstance(phrase_types, str) or not phrase_types):
            raise GuidedError("Set 'phrase_types' to a list, such as [\"NP\"], or to null for all.")
        self.spans_key, self.phrase_types = spans_key, phrase_types
        self.layers = [CHUNKS.narrowed(spans_key, phrase_types)]
        super().__init__(vocab, model, name, **shared)
        self.cfg.update(spans_key=spans_key, phrase_types=phrase_types)

    def _groups_in(self, reference: Doc) -> TokenSpans:
        (layer,) = self.layers
        numbers = [OUTSIDE if layer.is_in(reference) else UNKNOWN] * len(reference)
        labels = [0] * len(reference)
        for number, span in enumerate(layer.spans_of(reference)):
            start, end = span.start, span.end
            if not span.label or any(labels[start:end]):
                raise GuidedError(
                    f"The gold chunk {span.text!r} at token {start} of {reference[:8].text!r} "
                    f"{'overlaps another' if span.label else 'has no label'}. '{self.name}' "
                    f"learns labelled chunks that do not overlap: see spacy.util.filter_spans."
                )
            numbers[start:end] = [number] * (end - start)
            labels[start:end] = [span.label] * (end - start)
        return TokenSpans(np.array(numbers, dtype=np.int64), np.array(labels, dtype=np.uint64))

    def _read_docs(self, docs: Sequence[Doc]) -> tuple[TokenTable, np.ndarray | None]:
        return self._text(docs), None

    def _write(self, prediction: Prediction) -> None:
        docs = prediction.text.docs
        chunks: list[list[Span]] = [[] for _ in docs]
        for owner, span in self._spans(prediction):
            chunks[owner].append(span)
        for doc, found in zip(docs, chunks, strict=True):
            doc.spans[self.spans_key] = found
