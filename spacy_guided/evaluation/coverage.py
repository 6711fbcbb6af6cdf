"""How well a pipeline would hide the gold spans, whatever types and ends it gives them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span

from ..annotation.layers import Layer
from ..pipeline.span_pipe import SpanPipe
from ..tokenization.detokenization import words_of
from .pipeline_run import InputMode, make_input_doc

# The values of `recall_bias` that are tried, above the pipeline's own.
BIAS_INCREMENTS = (0, 50, 100, 150, 200)


class _Characters:
    """Offsets that count only a Doc's letters and digits, and so do not depend on its tokens."""

    def __init__(self, doc: Doc) -> None:
        self.counts = np.array([sum(map(str.isalnum, word)) for word in words_of(doc)], dtype=int)
        self._offsets = [0, *self.counts.cumsum().tolist()]

    def of(self, span: Span) -> slice:
        return slice(self._offsets[span.start], self._offsets[span.end])

    def mask(self, spans: Iterable[Span]) -> np.ndarray:
        is_inside = np.zeros(self._offsets[-1], dtype=bool)
        for span in spans:
            is_inside[self.of(span)] = True
        return is_inside


class _GoldText:
    """A gold Doc's spans as ranges of characters, and the annotated text that is in no span."""

    def __init__(self, layer: Layer, doc: Doc) -> None:
        characters = _Characters(doc)
        spans = [span for span in layer.gold_spans(doc) if span.label]
        self.ranges = [x for x in map(characters.of, spans) if x.stop > x.start]
        is_annotated = layer.annotated_mask(doc).repeat(characters.counts)
        self.is_other = is_annotated & ~characters.mask(spans)


def score_coverage(
    nlp: Language, layer: Layer, docs: Sequence[Doc], mode: InputMode
) -> list[dict[str, Any]]:
    """Score a pipeline as a tool for masking, at its own `recall_bias` and at higher ones.

    RETURNS (list[dict[str, Any]]): For each bias, the share of gold spans whose letters and digits
        are all `covered` by predicted spans, and the share of the other text that is `masked`.
        It is empty if the pipeline changes the text, or if there is no gold span.
    """
    gold = [_GoldText(layer, doc) for doc in docs]
    n_spans, n_other = sum(len(x.ranges) for x in gold), sum(int(x.is_other.sum()) for x in gold)
    if not n_spans:
        return []
    pipes = [x for _, x in nlp.pipeline if isinstance(x, SpanPipe) and x.layers[0].spec.finds_names]
    own_bias = pipes[0].sequence_model.learner.settings.recall_bias if pipes else None
    rows = []
    for increment in BIAS_INCREMENTS if pipes else [0]:
        n_covered = n_masked = 0
        with _raised_recall_bias(pipes, increment):
            predicted = nlp.pipe(make_input_doc(nlp, doc, mode) for doc in docs)
            for doc, text in zip(predicted, gold, strict=True):
                is_masked = _Characters(doc).mask(layer.spans_of(doc))
                if len(is_masked) != len(text.is_other):
                    return []
                n_covered += sum(bool(is_masked[x].all()) for x in text.ranges)
                n_masked += int((is_masked & text.is_other).sum())
        bias = None if own_bias is None else own_bias + increment
        masked = n_masked / n_other if n_other else None
        rows.append({"recall_bias": bias, "covered": n_covered / n_spans, "masked": masked})
    return rows


@contextmanager
def _raised_recall_bias(pipes: Sequence[SpanPipe], increment: float) -> Iterator[None]:
    models = [(pipe.sequence_model, pipe.sequence_model.learner.settings) for pipe in pipes]
    try:
        for model, settings in models:
            model.set_recall_bias(settings.recall_bias + increment, settings.type_bias)
        yield
    finally:
        for model, settings in models:
            model.set_recall_bias(settings.recall_bias, settings.type_bias)
