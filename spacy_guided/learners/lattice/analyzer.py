"""The morphological analyser: a bigram model ranks a lattice's words, and SVMs choose a path."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...features.templates import Atom, parse_templates
from ...kernel.revision.walk import ReviserTemplates, RevisionDecoder
from ...kernel.words import EDGE, hash_text
from ..revision.ranker import split_into_folds
from ..revision.settings import SvmSettings
from ..revision.svm import ReviserExamples, Svms, group_by_reviser
from ..revision.tokens import locate_atoms
from .candidates import WORD_COLUMNS, CandidateWords
from .dictionary import Dictionary, GoldWords
from .gold import Label
from .units import TextUnits

# Offsets count words along the path. `tag` and `morph` are parts of a word's label.
LATTICE_TEMPLATES = [
    # The paper's features.
    *(f"{column}[{offset}]" for column in ("word", "tag") for offset in (-2, -1, 1, 2)),
    *("word[0]", "morph[0]", "morph[-1]"),
    # For unknown words, and for the boundary that choosing a word decides.
    *(f"{column}[0]" for column in WORD_COLUMNS),
    *("seen[-1]", "shape[-1]"),
]


class LatticeAnalyzer:
    """Segments text into words and tags them. It is immutable, so threads can share it."""

    def __init__(self, labels: Sequence[Label], dictionary: Dictionary, svms: Svms) -> None:
        self.labels, self.dictionary, self.svms = labels, dictionary, svms
        if len(labels) != dictionary.ranker.ngrams.n_labels:
            raise ValueError("the dictionary does not fit the labels")
        self._templates = _compile_templates(labels)

    @classmethod
    def fit(
        cls, units: TextUnits, words: GoldWords, labels: Sequence[Label], settings: SvmSettings
    ) -> "LatticeAnalyzer":
        """Train the dictionary, and the SVMs that revise its ranking, on a segmented corpus."""
        spans = CandidateWords(units)
        dictionary = Dictionary.fit(spans, words, len(labels))
        examples = [] if settings.kernel == "none" else list(_make_examples(spans, words, labels))
        return cls(labels, dictionary, Svms.fit(group_by_reviser(examples), settings))

    def analyze(self, units: TextUnits) -> Iterator[tuple[int, int, int]]:
        """Yield each word's start and end, as character offsets, and its label id."""
        for _, chunk in units.chunks():
            lattice = self.dictionary.build_lattice(chunk)
            decoder = RevisionDecoder(lattice.trellis, self._templates, lattice.columns)
            path, labels = decoder.decode(self.svms.revisers)
            starts, ends = chunk.offsets[lattice.starts[path]], chunk.ends[lattice.ends[path] - 1]
            yield from zip(starts.tolist(), ends.tolist(), labels.tolist(), strict=True)

    def to_state(self) -> dict[str, Any]:
        dictionary, svms = self.dictionary.to_state(), self.svms.to_state()
        return {"labels": self.labels, "dictionary": dictionary, "svms": svms}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "LatticeAnalyzer":
        labels = [(tag, pos, morph) for tag, pos, morph in state["labels"]]
        dictionary = Dictionary.from_state(state["dictionary"])
        return cls(labels, dictionary, Svms.from_state(state["svms"]))


def _make_examples(
    spans: CandidateWords, words: GoldWords, labels: Sequence[Label]
) -> Iterator[ReviserExamples]:
    """Make the SVMs' training examples.

    Each fold is analysed with a dictionary from the other folds, so that it has unknown words.
    """
    templates = _compile_templates(labels)
    for start, stop in split_into_folds(spans.units.bounds):
        rest = words.select((words.starts < start) | (words.starts >= stop))
        known = rest if (rest.labels >= 0).any() else words
        dictionary = Dictionary.fit(spans, known, len(labels))
        for offset, chunk in spans.units.select(start, stop).chunks():
            size = len(chunk.values)
            gold = words.within(start + offset, start + offset + size)
            lattice = dictionary.build_lattice(chunk, gold)
            nodes = np.full((2, size), -1)
            nodes[0, gold.ends - 1] = np.arange(len(lattice.starts))[-len(gold.ends) :]
            nodes[1, gold.ends - 1] = gold.labels
            yield RevisionDecoder(lattice.trellis, templates, lattice.columns).examples(*nodes)


def _compile_templates(labels: Sequence[Label]) -> ReviserTemplates:
    """Compile the SVMs' feature templates. Labels that differ only in morphology share an SVM."""
    tags = [f"{tag} {pos}" for tag, pos, _ in labels]
    revisers = np.unique(tags, return_inverse=True)[1]
    values = [[hash_text(f"{tag} {pos}"), hash_text(morph)] for tag, pos, morph in labels]
    places = {
        Atom(name, offset): (is_label, index, offset)
        for is_label, names in ((False, WORD_COLUMNS), (True, ("tag", "morph")))
        for index, name in enumerate(names)
        for offset in range(-2, 3)
    }
    templates = locate_atoms(parse_templates(LATTICE_TEMPLATES, lambda column: None), places)
    return ReviserTemplates(templates, [*values, [EDGE, EDGE]], revisers, True)
