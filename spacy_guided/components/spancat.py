"""`guided_spancat`: spans that may nest, cross and share their words, in `doc.spans`."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from spacy.tokens import Doc, Span
from spacy.training import Example
from spacy.vocab import Vocab
from thinc.api import Model

from ..errors import GuidedError, check_flag
from ..explanations.confidence.extensions import read_span
from ..features.batch import NO_LABEL, Batch
from ..features.text import Text
from ..labels.layers import ENTITIES, IOB_OUTSIDE, SPANS
from ..labels.nesting import by_depth
from ..memory.labeller import Labeller
from ..memory.nested_labeller import NestedLabeller
from ..teaching.alignment import OUTSIDE, UNKNOWN, Aligned, Groups
from ..teaching.span_trainer import NestedTrainer
from ..teaching.trainer import Trainer
from .base import Prediction
from .declarations import Declarations
from .ner import GuidedEntityRecognizer


class GuidedSpanCategorizer(GuidedEntityRecognizer):
    """The recogniser that it extends finds the outermost spans."""

    kind = "spancat"
    labeller: NestedLabeller
    layers: list[Any]
    labeller_class = NestedLabeller

    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        *,
        spans_key: str,
        annotate_ents: bool,
        **shared: Any,
    ) -> None:
        check_flag("annotate_ents", annotate_ents)
        if not isinstance(spans_key, str):
            raise GuidedError(f"Set 'spans_key' to a text, such as \"sc\", not {spans_key!r}.")
        self.key, self.annotate_ents = spans_key, annotate_ents
        self._layer = SPANS.narrowed(spans_key, None)
        self.layers = [ENTITIES, self._layer] if annotate_ents else [self._layer]
        super().__init__(vocab, model, name, **shared)
        self.cfg.update(spans_key=spans_key, annotate_ents=annotate_ents)

    def _new_trainer(self, labeller: Labeller) -> Trainer:
        return NestedTrainer(labeller, self._retokeniser, self._read_inner_gold)

    @property
    def declarations(self) -> Declarations:
        """The entities are some of the spans, so their scores have no weight."""
        declared = super().declarations
        weights = {name: weight and 0.0 for name, weight in declared.score_weights.items()}
        return replace(declared, score_weights=weights | self._layer.score_weights)

    @property
    def gold_source(self) -> str:
        return self._layer.where

    # Learning

    def _gold_spans(self, reference: Doc) -> list[Span]:
        layer = self._layer if self._layer.is_in(reference) else self.layers[0]
        return [span for span in layer.spans_of(reference) if len(span)]

    def _gold_depths(self, reference: Doc) -> list[list[tuple[int, int, str]]]:
        gold = self._gold_spans(reference)
        for span in (span for span in gold if not span.label):
            raise GuidedError(
                f"The gold span {span.text!r} at token {span.start} of {reference[:8].text!r} has "
                f"no label. '{self.name}' learns labelled spans."
            )
        return by_depth({(span.start, span.end, span.label_) for span in gold})

    def _gold_groups(self, reference: Doc) -> Groups:
        if self.annotate_ents and not self._layer.is_in(reference):
            return super()._gold_groups(reference)
        outermost = self._gold_depths(reference)[0]
        return _as_groups(reference, outermost, self._layer.known(reference))

    def _read_gold(self, examples: Aligned) -> np.ndarray:
        labels = {span.label_ for doc in examples.references for span in self._gold_spans(doc)}
        self._add_labels(sorted(labels - {""}))
        return super()._read_gold(examples)

    def _read_inner_gold(self, examples: Aligned) -> list[np.ndarray]:
        """The ids of each depth from 1 on, and then of one that has no span."""
        docs = examples.references
        depths, known = list(map(self._gold_depths, docs)), list(map(self._known_inside, docs))
        found = []
        for depth in range(1, max(map(len, depths)) + 1):
            at_depth = (own[depth] if depth < len(own) else [] for own in depths)
            groups = list(map(_as_groups, docs, at_depth, known))
            found.append(self._identify(examples.groups(groups)))
        return found

    def _known_inside(self, reference: Doc) -> np.ndarray:
        """Where only some spans are marked, and no token as outside, others may lie in those."""
        known = self._layer.known(reference)
        is_partial = not known.all() and IOB_OUTSIDE not in reference.to_array("ENT_IOB")
        return known & (not is_partial)

    def _marked_types(self, reference: Doc) -> set[str]:
        return {span.label_ for span in self._gold_spans(reference)}

    def _add_marks(self, example: Example, labelled: Doc, types: Collection[str]) -> None:
        """The model's spans may lie in or around the gold ones, but not on the same words."""
        reference = example.reference
        if not self._layer.is_in(reference) and not self.layers[0].is_in(reference):
            return
        gold = self._gold_spans(reference)
        found = [span for span in labelled.spans[self.key] if span.label_ in types]
        moved = Example(labelled, reference).get_aligned_spans_x2y(found, allow_overlap=True)
        taken = {(span.start, span.end) for span in gold}
        reference.spans[self.key] = [*gold, *(x for x in moved if (x.start, x.end) not in taken)]

    # Labelling

    def _read_docs(self, docs: Sequence[Doc]) -> tuple[Text, np.ndarray | None]:
        return super()._read_docs(docs) if self.annotate_ents else (self._text(docs), None)

    def _label(self, text: Text, batch: Batch) -> Prediction:
        outermost = self._outermost(text, batch)
        batch, is_rated = outermost.batch, self._needs_confidence
        depths = self.labeller.label_inside(batch, outermost.ids, is_rated)
        if batch.fixed.max(initial=NO_LABEL) >= 0:
            depths.append(self.labeller.label_around(batch, is_rated))
        free = replace(batch, fixed=np.full_like(batch.fixed, NO_LABEL))
        inner = [self._tidied(Prediction(text, free, x.ids, x.confidence)) for x in depths]
        return self._tidied(replace(outermost, inner=inner))

    def _inside(self, batch: Batch, ids: np.ndarray) -> Any:
        return self.labeller.inner, list(self.labeller.depths(batch, ids, with_confidence=False))

    def _write(self, prediction: Prediction) -> None:
        docs = prediction.text.docs
        found: list[dict[tuple[int, int, int], Span]] = [{} for _ in docs]
        if self.annotate_ents:
            super()._write(prediction)
        if prediction.batch.fixed.max(initial=NO_LABEL) >= 0:
            # Entities that were given may have types that the ids know nothing of.
            found = [{(x.start, -x.end, x.label): x for x in doc.ents} for doc in docs]
        for depth in (prediction, *prediction.inner):
            for _, owner, span in self._spans(depth):
                found[owner].setdefault((span.start, -span.end, span.label), span)
        for doc, own in zip(docs, found, strict=True):
            doc.spans[self.key] = [own[key] for key in sorted(own)]

    def set_annotations(self, docs: Any, prediction: Prediction) -> None:
        super().set_annotations(docs, prediction)
        for doc in prediction.text.docs if self.confidence else ():
            group = doc.spans[self.key]
            group.attrs["scores"] = np.array(list(map(read_span, group)), dtype=np.float32)


def _as_groups(doc: Doc, flat: Sequence[tuple[int, int, str]], known: np.ndarray) -> Groups:
    numbers, labels = np.where(known, OUTSIDE, UNKNOWN), np.zeros(len(doc), dtype=np.uint64)
    for number, (start, end, label) in enumerate(flat):
        numbers[start:end], labels[start:end] = number, doc.vocab.strings[label]
    return Groups(numbers, labels)
