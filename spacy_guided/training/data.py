"""A split of gold Docs, with the layers and labels that it has."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from tqdm import tqdm

from ..corpora.findings import Findings
from ..corpora.loading import load
from ..corpora.options import ReadOptions
from ..corpora.sentences import CHUNKS_KEY
from ..errors import GuidedError, printable
from ..features.text import Text
from ..reports.layers import SENTENCES, Item, Layer
from .options import LAYERS


def layer_named(name: str) -> Layer:
    return Layer(name, CHUNKS_KEY if name == CHUNKS_KEY else None)


@dataclass
class Split:
    role: str  # training, dev or test
    path: Path
    docs: list[Doc]
    findings: Findings

    @classmethod
    def read(cls, role: str, path: Path, nlp: Language, options: ReadOptions) -> "Split":
        findings = Findings()
        docs = load(path, nlp.vocab, options, findings, nlp.tokenizer)
        bar = tqdm(docs, desc=f"Reading the {role} data", unit=" docs", leave=False, disable=None)
        return cls(role, path, list(bar), findings)

    @cached_property
    def text(self) -> Text:
        return Text(self.docs)

    @cached_property
    def items(self) -> dict[str, list[Item]]:
        """The labelled tokens or spans of each layer that has any."""
        layers = [x for x in map(layer_named, LAYERS) if x.annotated(self.text).any()]
        found = {x.name: [item for item in x.items(self.text) if item.label] for x in layers}
        return {name: items for name, items in found.items() if items}

    def label_counts(self, layer: str) -> Counter[str]:
        return Counter(item.label for item in self.items.get(layer, ()))

    def layers(self, wanted: list[str] | None) -> list[str]:
        """Those to learn."""
        found = [name for name in self.items if self._teaches(name)]
        # Every file has sentences, so they alone do not show that it was read as it was meant.
        found = [] if found == [SENTENCES] and wanted != found else found
        missing = [name for name in wanted or () if name not in found]
        if missing or not found:
            lack = f"no labels for {', '.join(missing)}" if missing else "no labels to learn"
            has = f" It has: {', '.join(found)}." if found else ""
            notes = "".join(f" {warning}." for warning in self.findings.warnings())
            raise GuidedError(printable(f"{self.path}: has {lack}.{has}{notes}"))
        return wanted or found

    def _teaches(self, layer: str) -> bool:
        """A column with one value does not. Nor do records, whose sentences nobody has marked."""
        if layer == SENTENCES:
            n_sentences = np.diff(self.text.bounds.searchsorted(self.text.doc_bounds))
            return 2 * n_sentences[n_sentences > 1].sum() > n_sentences.sum()
        return not layer_named(layer).of_tokens or len(self.label_counts(layer)) > 1
