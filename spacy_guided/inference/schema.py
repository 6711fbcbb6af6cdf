"""What a pipeline predicts, and so what the output holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from spacy.language import Language

from ..annotation.layers import (
    ATTRIBUTE_LAYERS,
    ENTITIES,
    GROUP_LAYERS,
    SPANS,
    Layer,
    SpanGroupLayer,
)
from ..pipeline.base import layers_of
from .passages import Passage


@dataclass(frozen=True)
class OutputSchema:
    """What the output holds for every text: what the pipeline predicts and the user asked for.

    attributes (Sequence[str]): The predicted token attributes, such as "tag" and "lemma".
    has_entities (bool): Whether the pipeline sets doc.ents.
    groups (Sequence[SpanGroupLayer]): The flat span groups, such as chunks. Each gets a column.
    has_overlaps (bool): Whether the pipeline predicts a group of overlapping spans.
    lists_tokens (bool): Whether formats that list either tokens or spans should list tokens.
    with_confidence (bool): Whether to write confidences.
    has_spans (bool): Whether the pipeline predicts spans of any kind.
    types (Sequence[str]): The labels of the spans that an annotator would correct.
    has_label_issues (bool): Whether the spans are gold labels, some of which an audit flagged.
    kept (Sequence[str]): The output's names for the input columns that it carries.
    """

    attributes: Sequence[str]
    has_entities: bool
    groups: Sequence[SpanGroupLayer]
    has_overlaps: bool
    lists_tokens: bool
    with_confidence: bool
    has_spans: bool
    types: Sequence[str]
    has_label_issues: bool = False
    kept: Sequence[str] = ()

    @classmethod
    def from_pipeline(
        cls, nlp: Language, tokens: bool, confidence: bool, needs_probe: bool
    ) -> "OutputSchema":
        """Work out what a pipeline predicts. `tokens` and `confidence` are the user's flags.

        needs_probe (bool): Whether to label a sample text too, since rulers and custom components
            often declare nothing.
        """
        assigns = {name: nlp.get_pipe_meta(name).assigns for name in nlp.pipe_names}
        assigned = {x for attributes in assigns.values() for x in attributes}
        keys = {layer.key for _, pipe in nlp.pipeline for layer in layers_of(pipe)}
        probe = nlp("It rains.") if needs_probe else None

        def is_predicted(layer: Layer) -> bool:
            is_declared = layer.key in keys if layer in GROUP_LAYERS else layer.location in assigned
            return is_declared or (probe is not None and layer.is_in(probe))

        attrs = [layer.name for layer in ATTRIBUTE_LAYERS if is_predicted(layer)]
        has_ents = is_predicted(ENTITIES)
        has_spans = has_ents or "doc.spans" in assigned or bool(probe is not None and probe.spans)
        tokens = tokens or (bool(attrs) and not has_spans)
        groups = [layer for layer in GROUP_LAYERS if is_predicted(layer) and layer != SPANS]
        typed, labels = ENTITIES.location if has_ents else "doc.spans", nlp.pipe_labels
        types = [x for name in assigns if typed in assigns[name] for x in labels.get(name, ())]
        has_overlaps = is_predicted(SPANS)
        return cls(attrs, has_ents, groups, has_overlaps, tokens, confidence, has_spans, types)

    @property
    def has_entity_column(self) -> bool:
        """Whether output has an entity column. Without doc.ents, it holds the outermost spans."""
        return self.has_entities or self.has_overlaps

    def kept_fields(self, passage: Passage) -> dict[str, Any]:
        """A passage's kept columns by name. The values are None if its file has no columns."""
        return dict(zip_longest(self.kept, passage.kept))
