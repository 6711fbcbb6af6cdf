"""Faults in the data that would spoil a model or flatter its scores."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np
from spacy.language import Language

from ..corpora.findings import quote
from ..features.resources.vectors.table import VectorTable
from ..features.text import Text
from ..tokens.joining import text_of, with_text
from ..tokens.overlaps import DifferentTexts, Overlaps
from ..tokens.spelling import standard_lower
from .data import Split, layer_named

FEWEST_EXAMPLES = 10
N_LABELS_SHOWN = 8
# Shorter sentences, such as "Thanks !", recur in any data, and their labels depend on context.
SHORTEST_TELLING_SENTENCE = 3
LEAST_SHARE_WITH_VECTORS = 0.5


def check_data(splits: Sequence[Split], layers: Sequence[str], nlp: Language) -> Iterator[str]:
    """The first split is the training data."""
    training = splits[0]
    for split in splits:
        yield from split.findings.warnings()
    for layer in (name for name in layers if layer_named(name).has_classes):
        yield from _rare_labels(training, layer)
        yield from _contradictions(training, layer)
        if not layer_named(layer).of_tokens:
            yield from _missed_boundaries(training, layer, nlp)
        for split in splits[1:]:
            yield from _unseen_labels(training, split, layer)
    for earlier, later in combinations(splits, 2):
        yield from _overlap(earlier, later)


def share_with_vectors(training: Split, table: VectorTable) -> float:
    """Of the different words. Marks and numbers are the same in any language."""
    text = training.text
    words = {standard_lower(text[orth]) for orth in np.unique(text.orths).tolist()}
    words = {word for word in words if any(map(str.isalpha, word))}
    return len(words.intersection(x.lower for x in table.spellings)) / max(len(words), 1)


def _some(names: Sequence[str]) -> str:
    return ", ".join([*names[:N_LABELS_SHOWN], *["..."] * (len(names) > N_LABELS_SHOWN)])


def _rare_labels(training: Split, layer: str) -> Iterator[str]:
    counts = training.label_counts(layer).most_common()[::-1]
    if rare := [f"{label} {count}" for label, count in counts if count < FEWEST_EXAMPLES]:
        yield (
            f"Rare labels for {layer}, which need {FEWEST_EXAMPLES} examples or more to be "
            f"learnt well: {len(rare):,} ({_some(rare)})"
        )


def _unseen_labels(training: Split, split: Split, layer: str) -> Iterator[str]:
    if unseen := sorted(split.label_counts(layer).keys() - training.label_counts(layer).keys()):
        yield f"Labels for {layer} that only the {split.role} data has: {_some(unseen)}"


def _sentences(text: Text) -> Iterator[tuple[bytes, int, int]]:
    """Each one's words as a key, and its start and stop."""
    for start, stop in pairwise(text.bounds.tolist()):
        if stop - start >= SHORTEST_TELLING_SENTENCE:
            yield text.orths[start:stop].tobytes(), start, stop


def _shown(text: Text, start: int, stop: int) -> str:
    (owner,), _ = text.locate(np.array([start]))
    words = " ".join(text[orth] for orth in text.orths[start:stop].tolist())
    return f"{quote(words)} in document {owner + 1:,}"


def _contradictions(training: Split, layer: str) -> Iterator[str]:
    text, items = training.text, training.items[layer]
    is_annotated = layer_named(layer).annotated(text)
    starts = np.array([item.start for item in items])
    labellings: dict[bytes, dict[tuple, tuple[int, int]]] = defaultdict(dict)
    for words, start, stop in _sentences(text):
        if is_annotated[start:stop].all():
            own = items[starts.searchsorted(start) : starts.searchsorted(stop)]
            labelling = tuple((x.start - start, x.stop - start, x.label) for x in own)
            labellings[words].setdefault(labelling, (start, stop))
    if several := [list(places.values()) for places in labellings.values() if len(places) > 1]:
        first, second = several[0][:2]
        (other_doc,), _ = text.locate(np.array(second[:1]))
        yield (
            f"Texts that recur with different labels for {layer}: {len(several):,} "
            f"(first: {_shown(text, *first)} and {other_doc + 1:,})"
        )


def _missed_boundaries(training: Split, layer: str, nlp: Language) -> Iterator[str]:
    """Spans on the file's own tokens, which the pipeline's tokenizer does not find."""
    missed = []
    for number, gold in enumerate(training.docs, start=1):
        if not (spans := list(layer_named(layer).spans_of(gold))):
            continue
        written = with_text(gold)
        try:
            overlaps = Overlaps(nlp.tokenizer(text_of(written)), written)
        except DifferentTexts:
            continue
        edges = {0, *overlaps.ends.tolist()}
        missed += [
            f"{quote(span.text)} in document {number:,}"
            for span in spans
            if not {overlaps.gold_starts[span.start], overlaps.gold_ends[span.end - 1]} <= edges
        ]
    if missed:
        yield (
            f"Spans of {layer} that miss the token boundaries of --lang {nlp.lang}, and so cannot "
            f"be found in raw text: {len(missed):,} (first: {missed[0]})"
        )


def _overlap(earlier: Split, later: Split) -> Iterator[str]:
    known = {words for words, _, _ in _sentences(earlier.text)}
    sentences = list(_sentences(later.text))
    if shared := [(start, stop) for words, start, stop in sentences if words in known]:
        yield (
            f"Overlap between splits, which flatters the scores: {len(shared):,} of the "
            f"{later.role} data's {len(sentences):,} sentences are in the {earlier.role} data too "
            f"(first: {_shown(later.text, *shared[0])})"
        )
