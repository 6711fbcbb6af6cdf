"""`guided_chunker`: phrases in `doc.spans["chunks"]`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from spacy.tokens import Doc

from ..annotation.layers import CHUNKS
from ..annotation.stores.base import TokenStore
from ..errors import GuidedError
from ..features.token_table import TokenTable
from ..model.updating.references import NO_SPAN, UNANNOTATED, TokenSpans
from .base import Prediction
from .noun_chunks import NOUN_CHUNK_LABEL, register_merge_noun_chunks, supply_noun_chunks
from .span_pipe import SpanPipe


class GuidedChunker(SpanPipe):
    """A component that finds labelled phrases which do not overlap, and sets them in `doc.spans`.

    Where there is no parse, those of type NP are also `doc.noun_chunks`.

    spans_key (str): The key of the span group.
    phrase_types (Sequence[str] | None): The only types to learn, such as ["NP"], or None for all.
    *args, **kwargs: The arguments of `SpanPipe`.
    """

    kind = "chunker"

    def __init__(
        self, *args: Any, spans_key: str, phrase_types: Sequence[str] | None, **kwargs: Any
    ) -> None:
        if phrase_types is not None and (isinstance(phrase_types, str) or not phrase_types):
            raise GuidedError("Set 'phrase_types' to a list, such as [\"NP\"], or to null for all.")
        self.spans_key, self.phrase_types = spans_key, phrase_types
        self.layers = [CHUNKS.with_settings(spans_key, phrase_types)]
        super().__init__(*args, **kwargs)
        self.cfg.update(spans_key=spans_key, phrase_types=phrase_types)
        register_merge_noun_chunks()

    def _rebuild_label_maps(self) -> None:
        super()._rebuild_label_maps()
        if NOUN_CHUNK_LABEL in self.labels:
            supply_noun_chunks(self.vocab, self.spans_key)

    def _doc_gold_spans(self, reference: Doc) -> TokenSpans:
        (layer,) = self.layers
        numbers = [NO_SPAN if layer.is_in(reference) else UNANNOTATED] * len(reference)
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

    def _read_tokens(self, store: TokenStore) -> tuple[TokenTable, np.ndarray | None]:
        return self._token_table(store), None

    def _write_spans(self, prediction: Prediction) -> None:
        store = prediction.tokens.store
        store.set_span_group(self.spans_key, self._predicted_spans(prediction))
        if NOUN_CHUNK_LABEL in self.labels:
            # If the chunker is sourced, the Docs' vocabulary is not its own and lacks the iterator.
            for doc in store.docs:
                iterator = supply_noun_chunks(doc.vocab, self.spans_key)
                doc.noun_chunks_iterator = iterator  # type: ignore[attr-defined]
