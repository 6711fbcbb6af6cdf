"""The gold Docs of a run, with the layers and labels that they have."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from tqdm import tqdm

from ...annotation.layers import ENTITIES, LAYERS, SENTENCES, SPANS, Layer
from ...annotation.nesting import inner
from ...corpora.diagnostics import Diagnostics
from ...corpora.in_memory import Data, InMemory, copies_in, name_of
from ...corpora.loading import load
from ...corpora.options import ReadOptions
from ...errors import GuidedError, printable
from ...evaluation.predictions import LabelledRange, items_of
from ...features.token_table import TokenTable

# Up to this many overlaps, plus this share of the spans, are taken for annotation errors.
STRAY_OVERLAPS, STRAY_SHARE = 2, 0.01


@dataclass
class Split:
    role: str  # training, dev or test
    data: Data
    options: ReadOptions
    docs: list[Doc]
    diagnostics: Diagnostics
    needed_tokenizer: bool

    @classmethod
    def read(cls, role: str, data: Data, options: ReadOptions, nlp: Language) -> "Split":
        split = cls(role, data, options, [], Diagnostics(), needed_tokenizer=False)

        def tokenise(text: str) -> Doc:
            split.needed_tokenizer = True
            return nlp.tokenizer(text)

        docs = load(data, nlp.vocab, options, split.diagnostics, tokenise)
        title = f"Reading the {role} data"
        split.docs += tqdm(docs, desc=title, unit=" docs", leave=False, disable=None)
        return split

    def as_read_by(self, nlp: Language) -> "Split":
        if self.needed_tokenizer:
            return self.read(self.role, self.data, self.options, nlp)
        return replace(self, docs=list(copies_in(nlp.vocab, self.docs)))

    @property
    def name(self) -> str:
        return name_of(self.data)

    @property
    def description(self) -> str:
        return f"the {self.role} data" + (
            "" if isinstance(self.data, InMemory) else f", {self.name}"
        )

    @cached_property
    def text(self) -> TokenTable:
        return TokenTable(self.docs)

    @cached_property
    def items(self) -> dict[Layer, list[LabelledRange]]:
        """The labelled tokens or spans of each layer that has any."""
        layers = [layer for layer in LAYERS.values() if any(map(layer.is_in, self.docs))]
        found = {x: [item for item in items_of(x, self.text) if item.label] for x in layers}
        return {layer: items for layer, items in found.items() if items}

    def label_counts(self, layer: Layer) -> Counter[str]:
        return Counter(item.label for item in self.items.get(layer, ()))

    @cached_property
    def spans_extend_entities(self) -> bool:
        """Whether the two layers are one annotation, of which `doc.ents` has the flat part."""
        return all(ENTITIES.overlapped(doc) is not None for doc in self.docs)

    @cached_property
    def n_overlapped(self) -> int:
        return len(inner(self.items.get(SPANS, ())))

    @property
    def _most_strays(self) -> float:
        return STRAY_OVERLAPS + STRAY_SHARE * len(self.items[SPANS])

    def layers(self, wanted: list[Layer] | None) -> list[Layer]:
        """The layers to learn: those `wanted`, or else all that the data can teach."""
        found = [x for x in self.items if self._teaches(x) or (x == SPANS and x in (wanted or ()))]
        # Every file has sentences, so they alone do not show that it was read as it was meant.
        found = [] if found == [SENTENCES] and wanted != found else found
        missing = [layer for layer in wanted or () if layer not in found]
        if missing or not found:
            lack = f"no labels for {names_of(missing)}" if missing else "no labels to learn"
            has = f" It has: {names_of(found)}." if found else ""
            notes = "".join(f" {warning}." for warning in self.diagnostics.warnings())
            raise GuidedError(printable(f"{self.name}: has {lack}.{has}{notes}"))
        return wanted or found

    def _teaches(self, layer: Layer) -> bool:
        """Whether the layer can be learnt, as it cannot from one tag or from one-sentence Docs."""
        if layer == SENTENCES:
            n_sentences = np.diff(self.text.bounds.searchsorted(self.text.doc_bounds))
            return 2 * n_sentences[n_sentences > 1].sum() > n_sentences.sum()
        if layer == SPANS:
            return ENTITIES not in self.items or self.n_overlapped > self._most_strays
        return not layer.of_tokens or len(self.label_counts(layer)) > 1


@dataclass(frozen=True)
class Corpus:
    start: Language  # a blank pipeline or the base, with the tokenizer that the result will have
    layers: list[Layer]
    training: Split
    dev: Split | None
    test: Split | None
    remarks: dict[str, str]  # on the choice of the language and the tokens

    @property
    def name_layers(self) -> list[Layer]:
        """The layers of entities and of overlapping spans, if they are learnt."""
        return [layer for layer in self.layers if layer.spec.finds_names]

    @property
    def splits(self) -> list[Split]:
        return [split for split in (self.training, self.dev, self.test) if split]


def names_of(layers: Iterable[Layer]) -> str:
    return ", ".join(layer.name for layer in layers)
