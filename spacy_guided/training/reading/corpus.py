"""The gold Docs of a training run, and the kinds of annotation (layers) that they have."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, DocBin
from tqdm import tqdm

from ...annotation.layers import ENTITIES, LAYERS, SENTENCES, SPANS, Layer
from ...annotation.nesting import inner_spans
from ...corpora.diagnostics import Diagnostics
from ...corpora.in_memory import (
    STORED_ATTRIBUTES,
    CorpusInput,
    InMemoryCorpus,
    copy_docs,
    get_corpus_name,
)
from ...corpora.loading import load_gold_docs
from ...corpora.options import ReadOptions
from ...errors import GuidedError, printable
from ...evaluation.predictions import LabelledRange, layer_ranges
from ...features.token_table import TokenTable

# Up to this many overlapping spans, plus this share of all spans, count as annotation errors.
MAX_STRAY_OVERLAPS, MAX_STRAY_OVERLAP_SHARE = 2, 0.01


class PseudoLabelledCorpus(InMemoryCorpus):
    """Docs that a teacher has labelled, which take the place of gold data."""


@dataclass
class Split:
    """The gold Docs of the training, dev or test data, with statistics about their labels.

    role (str): "training", "dev" or "test".
    needed_tokenizer (bool): Whether any text had to be tokenised while it was read.
    """

    role: str
    data: CorpusInput
    options: ReadOptions
    docs: list[Doc]
    diagnostics: Diagnostics
    needed_tokenizer: bool

    @classmethod
    def read(cls, role: str, data: CorpusInput, options: ReadOptions, nlp: Language) -> "Split":
        """Read files or in-memory data, with the vocabulary and tokenizer of `nlp`."""
        if isinstance(data, PseudoLabelledCorpus):
            options = ReadOptions()  # the user's options describe the gold files
        split = cls(role, data, options, [], Diagnostics(), needed_tokenizer=False)

        def tokenize(text: str) -> Doc:
            split.needed_tokenizer = True
            return nlp.tokenizer(text)

        docs = load_gold_docs(data, nlp.vocab, options, split.diagnostics, tokenize)
        title = f"Reading the {role} data"
        split.docs += tqdm(docs, desc=title, unit=" docs", leave=False, disable=None)
        return split

    def reread_with(self, nlp: Language) -> "Split":
        """Return the split in another pipeline's vocabulary, tokenised again if it is raw text."""
        if self.needed_tokenizer:
            return self.read(self.role, self.data, self.options, nlp)
        return replace(self, docs=list(copy_docs(nlp.vocab, self.docs)))

    @property
    def name(self) -> str:
        """The name of the data, such as its path, for messages."""
        return get_corpus_name(self.data)

    @property
    def is_gold(self) -> bool:
        """Whether the labels are the user's, and not a teacher's."""
        return not isinstance(self.data, PseudoLabelledCorpus)

    @property
    def description(self) -> str:
        """A phrase for messages, such as "the dev data, dev.conll"."""
        if not self.is_gold:
            return "agreement with the teacher on held-out text"
        source = "" if isinstance(self.data, InMemoryCorpus) else f", {self.name}"
        return f"the {self.role} data{source}"

    @cached_property
    def tokens(self) -> TokenTable:
        """The tokens of all the Docs, as flat arrays."""
        return TokenTable(self.docs)

    @cached_property
    def items(self) -> dict[Layer, list[LabelledRange]]:
        """The labelled tokens or spans, for each kind of annotation that the Docs have."""
        layers = [layer for layer in LAYERS.values() if any(map(layer.is_in, self.docs))]
        by_layer = {
            x: [item for item in layer_ranges(x, self.tokens) if item.label] for x in layers
        }
        return {layer: items for layer, items in by_layer.items() if items}

    def label_counts(self, layer: Layer) -> Counter[str]:
        """Count each label of one kind of annotation."""
        return Counter(item.label for item in self.items.get(layer, ()))

    @cached_property
    def spans_extend_entities(self) -> bool:
        """Whether `doc.ents` is just the non-overlapping part of the span group, in every Doc."""
        return all(ENTITIES.nested_spans(doc) is not None for doc in self.docs)

    @cached_property
    def n_overlapped(self) -> int:
        """The number of gold spans that lie inside or across another."""
        return len(inner_spans(self.items.get(SPANS, ())))

    def layers_to_learn(self, wanted: list[Layer] | None) -> list[Layer]:
        """Return the kinds of annotation to train on: those `wanted`, or else all learnable ones.

        Raises a GuidedError if the data lacks a wanted kind, or has nothing to learn.
        """
        wants_spans = SPANS in (wanted or ())
        layers = [x for x in self.items if self._is_learnable(x) or (x == SPANS and wants_spans)]
        # Every file has sentences, so sentences alone do not show that it was read correctly.
        if layers == [SENTENCES] and wanted != layers:
            layers = []
        missing = [layer for layer in wanted or () if layer not in layers]
        if missing or not layers:
            problem = f"no labels for {layer_names(missing)}" if missing else "no labels to learn"
            has = f" It has: {layer_names(layers)}." if layers else ""
            notes = "".join(f" {warning}." for warning in self.diagnostics.warnings())
            raise GuidedError(printable(f"{self.name}: has {problem}.{has}{notes}"))
        return wanted or layers

    def _is_learnable(self, layer: Layer) -> bool:
        """Whether an annotation varies enough to learn. One tag or one sentence per Doc is not."""
        if layer == SENTENCES:
            n_sentences = np.diff(self.tokens.bounds.searchsorted(self.tokens.doc_bounds))
            return 2 * n_sentences[n_sentences > 1].sum() > n_sentences.sum()
        if layer == SPANS:
            max_strays = MAX_STRAY_OVERLAPS + MAX_STRAY_OVERLAP_SHARE * len(self.items[SPANS])
            return ENTITIES not in self.items or self.n_overlapped > max_strays
        return not layer.is_token_level or len(self.label_counts(layer)) > 1


@dataclass(frozen=True)
class Corpus:
    """All the gold data of a run, with the pipeline that training starts from.

    start (Language): A blank pipeline or the base pipeline, with the final tokenizer.
    layers (list[Layer]): The kinds of annotation to learn.
    notes (dict[str, str]): Lines to print about the choice of language and tokens, by subject.
    """

    start: Language
    layers: list[Layer]
    training: Split
    dev: Split | None
    test: Split | None
    notes: dict[str, str]

    @property
    def entity_layers(self) -> list[Layer]:
        """Of the kinds of annotation to learn, the entities and the nested spans."""
        return [layer for layer in self.layers if layer.spec.finds_names]

    @property
    def scored(self) -> Split:
        """The split whose labels the reported scores are measured against."""
        return self.test or self.dev or self.training

    @property
    def splits(self) -> list[Split]:
        """The training data, and then the dev and test data if there are any."""
        return [split for split in (self.training, self.dev, self.test) if split]


def docs_to_bytes(docs: Iterable[Doc]) -> bytes:
    """Serialise Docs as a DocBin, with their annotation and user data."""
    return DocBin(STORED_ATTRIBUTES, store_user_data=True, docs=docs).to_bytes()


def layer_names(layers: Iterable[Layer]) -> str:
    """Join the names of kinds of annotation with commas, for a message."""
    return ", ".join(layer.name for layer in layers)
