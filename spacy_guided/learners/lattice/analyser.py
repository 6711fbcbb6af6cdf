"""The trained analyser: a dictionary ranks the lattice's nodes, and revisers choose a path."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...features.templates import Atom, parse_templates
from ...kernel.revision.walk import Templates, Walk
from ...kernel.words import EDGE, hash_text
from ..revision.ranker import folds
from ..revision.settings import SvmSettings
from ..revision.svm import Examples, Svms, by_reviser
from ..revision.tokens import place_atoms
from .candidates import COLUMNS, CandidateWords
from .dictionary import Dictionary, Words
from .gold import Label
from .units import TextUnits

# Offsets count words along the path. `tag` and `morph` are parts of a word's label.
TEMPLATES = [
    # The paper's features.
    *(f"{column}[{offset}]" for column in ("word", "tag") for offset in (-2, -1, 1, 2)),
    *("word[0]", "morph[0]", "morph[-1]"),
    # For unknown words, and for the boundary that choosing a word decides.
    *(f"{column}[0]" for column in COLUMNS),
    *("seen[-1]", "shape[-1]"),
]


class Analyser:
    """Segments and tags text. It is immutable, so any number of threads can use it."""

    def __init__(self, labels: Sequence[Label], dictionary: Dictionary, svms: Svms) -> None:
        self.labels, self.dictionary, self.svms = labels, dictionary, svms
        if len(labels) != dictionary.ranker.grams.n_labels:
            raise ValueError("the dictionary does not fit the labels")
        self._templates = _compile(labels)

    @classmethod
    def fit(
        cls, units: TextUnits, words: Words, labels: Sequence[Label], settings: SvmSettings
    ) -> "Analyser":
        spans = CandidateWords(units)
        dictionary = Dictionary.count(spans, words, len(labels))
        examples = [] if settings.kernel == "none" else list(_examples(spans, words, labels))
        return cls(labels, dictionary, Svms.fit(by_reviser(examples), settings))

    def analyse(self, units: TextUnits) -> Iterator[tuple[int, int, int]]:
        """Each word's start and end in the text, and its label's number."""
        for _, piece in units.pieces():
            lattice = self.dictionary.lattice(piece)
            walk = Walk(lattice.trellis, self._templates, lattice.columns)
            chosen, labels = walk.decode(self.svms.revisers)
            starts, ends = (
                piece.offsets[lattice.starts[chosen]],
                piece.ends[lattice.ends[chosen] - 1],
            )
            yield from zip(starts.tolist(), ends.tolist(), labels.tolist(), strict=True)

    def to_state(self) -> dict[str, Any]:
        return {
            "labels": self.labels,
            "dictionary": self.dictionary.to_state(),
            "svms": self.svms.to_state(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Analyser":
        labels = [(tag, pos, morph) for tag, pos, morph in state["labels"]]
        return cls(
            labels, Dictionary.from_state(state["dictionary"]), Svms.from_state(state["svms"])
        )


def _examples(spans: CandidateWords, words: Words, labels: Sequence[Label]) -> Iterator[Examples]:
    """The revisers' examples. Each fold uses the other folds' dictionary, to have unknown words."""
    templates, bounds = _compile(labels), spans.units.bounds
    for first, last in folds(bounds):
        start, stop = bounds[first], bounds[last]
        rest = words.where((words.starts < start) | (words.starts >= stop))
        dictionary = Dictionary.count(
            spans, rest if (rest.labels >= 0).any() else words, len(labels)
        )
        for offset, piece in spans.units.part(start, stop).pieces():
            size = len(piece.values)
            gold = words.within(start + offset, start + offset + size)
            lattice = dictionary.lattice(piece, gold)
            nodes = np.full((2, size), -1)
            nodes[0, gold.ends - 1] = np.arange(len(lattice.starts))[-len(gold.ends) :]
            nodes[1, gold.ends - 1] = gold.labels
            yield Walk(lattice.trellis, templates, lattice.columns).examples(*nodes)


def _compile(labels: Sequence[Label]) -> Templates:
    """The kernel's templates. Labels that differ only in their morphology share a reviser."""
    tags = [f"{tag} {pos}" for tag, pos, _ in labels]
    revisers = np.unique(tags, return_inverse=True)[1]
    values = [
        [hash_text(tag), hash_text(label[2])] for tag, label in zip(tags, labels, strict=True)
    ]
    places = {
        Atom(name, offset): (of_label, index, offset)
        for of_label, names in ((False, COLUMNS), (True, ("tag", "morph")))
        for index, name in enumerate(names)
        for offset in range(-2, 3)
    }
    templates = parse_templates(TEMPLATES, lambda column: None)
    return Templates(place_atoms(templates, places), [*values, [EDGE, EDGE]], revisers, True)
