"""Adapting a trained teacher to gold data, whose layers and labels decide what is learnt."""

from collections.abc import Sequence

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span
from spacy.util import filter_spans

from ...annotation.layers import ENTITIES, SPANS, AttributeLayer, Layer
from ...annotation.type_map import TypeMap, entity_types, ranges_of
from ...errors import GuidedError, printable
from ...tokenization.detokenization import unannotated_copy
from ..reading.corpus import Corpus, Split, layer_names
from .pipeline_teacher import PipelineTeacher
from .teachers import TrainedTeacher, label_sample

# A teacher with more tags than this that the data lacks has another tag set.
MAX_FOREIGN_TAG_SHARE = 0.2


def covers_gold(teacher: TrainedTeacher, gold: Split, layers: Sequence[Layer]) -> bool:
    """Whether to use a teacher as it is. A classifier that lacks a gold label is fine-tuned."""
    if isinstance(teacher, PipelineTeacher):
        return True
    scheme = teacher.scheme  # type: ignore[attr-defined]
    types = gold.options.type_map
    known = {types[x] for x in scheme.labels if x in types} if types else scheme.labels
    return list(layers) == [scheme.layer] and gold.label_counts(scheme.layer).keys() <= known


class AdaptedTeacher:
    """A trained teacher, of whose predictions only the gold data's layers and types are kept.

    layers (Sequence[Layer]): The kinds of annotation that the student learns.
    texts (Sequence[str]): Raw text, on a sample of which the teacher shows what it predicts.
    """

    def __init__(
        self, teacher: TrainedTeacher, corpus: Corpus, layers: Sequence[Layer], texts: Sequence[str]
    ) -> None:
        self._teacher, gold = teacher, corpus.training
        sample = label_sample(teacher, texts, corpus.start)
        found = teacher.declared_types | entity_types(sample)
        self._gold_types = entity_types(gold.docs)
        types = gold.options.type_map or TypeMap({name: name for name in found})
        if gold.options.type_map:
            types.check_known(found | gold.diagnostics.original_types, "the teacher or the data")
            _check_marked(set(types.values()), self._gold_types, gold)
        self._types = TypeMap({x: types[x] for x in found if types.get(x) in self._gold_types})
        self._dropped = found - self._types.keys()
        self._missing = self._gold_types - set(self._types.values())
        self._layers = [x for x in layers if self._predicts(x, sample, gold)]
        if not self._layers:
            problem = (
                f"The teacher predicts none of the data's labels for {layer_names(layers)}. Its "
                f"types are: {_join(found)}. The data's are: {_join(self._gold_types)}. Match them "
                f"with --types, as in PERSON=PER,GPE=LOC."
            )
            raise GuidedError(printable(problem))
        self.source = teacher.source
        self.settings = [[layer.name for layer in self._layers], sorted(self._types.items())]

    def _predicts(self, layer: Layer, sample: Sequence[Doc], gold: Split) -> bool:
        """Whether the teacher predicts this kind of annotation, with the gold data's labels."""
        if layer.spec.finds_names:
            return bool(self._types) and any(map(layer.is_in, sample))
        if isinstance(layer, AttributeLayer):
            keys = np.concatenate([doc.to_array(layer.attribute) for doc in sample])
            is_foreign = ~np.isin(keys, gold.tokens.attribute(layer.attribute)) | (keys == 0)
            return is_foreign.mean() <= MAX_FOREIGN_TAG_SHARE
        labels = {span.label_ for doc in sample for span in layer.spans_of(doc)}
        return labels == gold.label_counts(layer).keys()

    def describe(self) -> str:
        """Say what the student learns from the teacher, and what it does not."""
        parts = [f"It is used as it is, for {layer_names(self._layers)}."]
        if self._types and self._dropped:
            parts.append(f"Dropped, since the data does not mark them: {_join(self._dropped)}.")
        if self._types and self._missing:
            parts.append(f"Labelled by the baseline, since it lacks them: {_join(self._missing)}.")
        return " ".join(parts)

    def label(self, docs: Sequence[Doc]) -> list[Doc]:
        """Return new Docs with the teacher's labels, in the gold data's terms."""
        labelled, copies = self._teacher.label(docs), []
        self._types.apply(labelled)
        for doc in labelled:
            copies.append(unannotated_copy(doc))
            for layer in (layer for layer in self._layers if layer.is_in(doc)):
                layer.copy(doc, copies[-1])
        return copies

    def add_missing_types(self, docs: Sequence[Doc], baseline: Language) -> None:
        """Add the baseline's spans of the types that the teacher lacks, or they would be O."""
        if not self._types or not self._missing:
            return
        for doc, predicted in zip(docs, baseline.pipe(map(unannotated_copy, docs)), strict=True):
            if len(predicted) != len(doc):  # a rule has split a token
                continue
            for layer in (layer for layer in (ENTITIES, SPANS) if layer in self._layers):
                ranges = ranges_of(layer.spans_of(predicted))
                added = [Span(doc, *x) for x in ranges if x[2] in self._missing]
                if layer == ENTITIES:
                    doc.set_ents(filter_spans([*added, *doc.ents]), default="outside")
                else:
                    layer.add(doc, added)


def _check_marked(wanted: set[str], in_data: set[str], gold: Split) -> None:
    if unmarked := wanted - in_data:
        problem = (
            f"--types keeps {_join(unmarked)}, which {gold.name} does not mark. To learn such a "
            f"type too, train with the teacher alone, and then on the data with that as --base."
        )
        raise GuidedError(printable(problem))


def _join(types: set[str]) -> str:
    return ", ".join(sorted(types)) or "none"
