"""Checks for problems in the data that would harm a model or inflate its scores."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language

from ...annotation.layers import GROUP_LAYERS, LAYERS, SPANS, Layer
from ...annotation.nesting import group_by_depth
from ...corpora.diagnostics import Severity
from ...corpora.schemes import OVERLAP_WARNING
from ...errors import Echo, GuidedError, printable, quote
from ...evaluation.predictions import annotated_mask
from ...features.resources.vectors.table import VectorTable
from ...features.token_table import TokenTable
from ...tokenization.normalization import TokenKind, normalize_lower
from ..fitting.trainer import build_pipeline
from ..options import TrainOptions
from ..planning.plan import Plan
from ..reading.corpus import Corpus, Split, layer_names
from ..reading.span_boundaries import measure_boundaries
from ..request import TrainRequest
from ..tuning.folds import Folds
from .messages import print_lines

MIN_EXAMPLES = 10
MAX_LABELS_SHOWN, N_TOP_WARNINGS = 8, 3
# Shorter sentences, such as "Thanks !", recur in any data, and their labels depend on context.
MIN_DUPLICATE_TOKENS = 3
MIN_VECTOR_COVERAGE = 0.5
# The cost of a warning whose harm is unknown, and of a repaired record relative to a lost one.
UNKNOWN_HARM_COST, REPAIRED_RECORD_WEIGHT = 0.1, 0.01
WORD_LIST_MIN_UNIQUE_SHARE = 0.95
_LABELS_TOPIC, _SPLITS_TOPIC, _VECTORS_TOPIC = "The labels", "The splits", "The vectors"
_LIST_OF_NAMES_WARNING = (
    "The data looks like a list of names, with no other words around them, so the model will label "
    "every word. Train on whole sentences in which the names are marked, and give the list as a "
    "gazetteer, with --terms. To find just these names, use spaCy's entity_ruler, which needs no "
    "training."
)


class DataWarning(NamedTuple):
    """A warning about the data, which `train` prints before it starts training.

    cost (float): Roughly, the share of the labels or of the score that is at risk.
    topic (str): The heading under which minor warnings are grouped.
    """

    cost: float
    topic: str
    text: str


def check_target_types(corpus: Corpus, options: TrainOptions) -> None:
    """Refuse a `--precision` or `--recall` target for a span type that the data does not have."""
    layers = (layer for layer in corpus.layers if layer.is_span_level)
    types = sorted({label for layer in layers for label in corpus.training.label_counts(layer)})
    for name, targets in zip(("precision", "recall"), options.targets, strict=True):
        targets.check_types(name, types)


def check_max_labels(plan: Plan, corpus: Corpus) -> None:
    """Refuse data with more labels than a component supports.

    This is checked before training, since a fold may happen to stay under the limit.
    """
    training, nlp = corpus.training, build_pipeline(plan.config(), corpus.start)
    for component in (x for x in plan.learning_components if x.layers[0].has_classes):
        pipe: Any = nlp.get_pipe(component.name)
        labels = _component_labels(component.layers, training)
        if (n_labels := len(labels.union(pipe.labels))) > pipe.max_labels:
            problem = (
                f"{training.name}: would give {n_labels:,} labels for "
                f"{layer_names(component.layers)}, and a component takes at most {pipe.max_labels} "
                f"labels. Merge some, or check that they are no ids: {_join_labels(sorted(labels))}"
            )
            raise GuidedError(printable(problem))


def _component_labels(layers: Sequence[Layer], training: Split) -> set[str]:
    """Return the labels that a component would learn. Several attributes join into one label."""
    if not layers[0].is_token_level:
        return set(training.label_counts(LAYERS[layers[-1].name]))
    table = training.tokens
    rows = set(zip(*(table.attribute(x.name.upper()).tolist() for x in layers), strict=True))
    return {" ".join(map(table.__getitem__, row)) for row in rows if all(row)}


def print_warnings(request: TrainRequest, corpus: Corpus, plan: Plan, folds: Folds) -> None:
    """Print the warnings about the data: the costliest first, then the rest grouped by topic."""
    ranked = list(_find_warnings(corpus, plan, folds))
    if plan.vector_table:
        ranked += _check_vector_coverage(plan.vector_table, corpus.training, request.echo)
    ranked.sort(key=lambda warning: -warning.cost)
    lines = [("Warning", warning.text) for warning in ranked[:N_TOP_WARNINGS]]
    minor = ranked[N_TOP_WARNINGS:]
    for topic in dict.fromkeys(warning.topic for warning in minor):
        texts = [warning.text for warning in minor if warning.topic == topic]
        lines.append(("Less pressing", f"{topic} ({len(texts)}):"))
        lines += [("", f"  {text}") for text in texts]
    print_lines(request.echo, lines)


def _find_warnings(corpus: Corpus, plan: Plan, folds: Folds) -> Iterator[DataWarning]:
    training = corpus.training
    if plan.scores_gold_tokens:
        text = (
            f"The tokenizer of --lang {plan.lang} finds few of the data's tokens, so the "
            f"pipeline will work on ready-made tokens but not on raw text."
        )
        yield DataWarning(1, _LABELS_TOPIC, text)
    if not folds.folds:
        text = "There is too little labelled data to hold any out for a score."
        yield DataWarning(1, _SPLITS_TOPIC, text)
    for split in corpus.splits:
        yield from _reader_warnings(split)
    groups = Counter(key for doc in training.docs for key, x in doc.spans.items() for _ in x)
    covers_spans = SPANS in corpus.layers or training.spans_extend_entities
    for key in groups.keys() - {
        layer.key for layer in GROUP_LAYERS if layer != SPANS or covers_spans
    }:
        text = f"Not learnt: the span group {quote(key)}: {groups[key]:,}"
        yield DataWarning(UNKNOWN_HARM_COST, _LABELS_TOPIC, text)
    # Skip the entities if the same component learns spans, which include them.
    skipped = {x.layers[0] for x in plan.learning_components if SPANS in x.layers[1:]}
    for layer in (layer for layer in corpus.layers if layer.has_classes and layer not in skipped):
        if _is_list_of_names(training, layer):
            yield DataWarning(2, _LABELS_TOPIC, _LIST_OF_NAMES_WARNING)
        if training.is_gold or layer.spec.finds_names:
            yield from _check_rare_labels(training, layer)
        if training.is_gold:
            yield from _check_conflicting_labels(training, layer)
        if layer.is_span_level:
            yield from _check_span_boundaries(training, layer, corpus.start)
        for split in (split for split in corpus.splits[1:] if split.is_gold):
            yield from _check_unseen_labels(training, split, layer)
    for earlier, later in combinations((split for split in corpus.splits if split.is_gold), 2):
        yield from _check_split_overlap(earlier, later)


def _check_vector_coverage(table: VectorTable, training: Split, echo: Echo) -> list[DataWarning]:
    """Print the share of the training words that the table lists, and return any warning."""
    words = {normalize_lower(training.tokens[x]) for x in np.unique(training.tokens.orths).tolist()}
    # Punctuation and numbers are the same in any language.
    words = {word for word in words if any(map(str.isalpha, word))}
    share = len(words.intersection(x.lower for x in table.spellings)) / max(len(words), 1)
    coverage = f"{len(table):,} words, which cover {share:.0%} of those in the data"
    if table.composer:
        print_lines(echo, [("Vectors", f"{coverage}. The rest are composed from subword pieces.")])
        return []
    print_lines(echo, [("Vectors", coverage)])
    if share >= MIN_VECTOR_COVERAGE:
        return []
    text = "Most words have no vector. Are the vectors of another language?"
    return [DataWarning(1 - share, _VECTORS_TOPIC, text)]


def _reader_warnings(split: Split) -> Iterator[DataWarning]:
    """Yield the corpus reader's warnings, each with a cost by its severity and frequency."""
    for text, severity, count in split.diagnostics.notices():
        if text.startswith(OVERLAP_WARNING):
            continue  # the plan's "Overlaps" line reports these
        share = count / (count + len(split.tokens.bounds))
        costs = {
            Severity.LOSS: share,
            Severity.MINOR: REPAIRED_RECORD_WEIGHT * share,
            Severity.SUSPECT: UNKNOWN_HARM_COST,
        }
        yield DataWarning(costs[severity], f"Reading the {split.role} data", text)


def _is_list_of_names(training: Split, layer: Layer) -> bool:
    """Whether the data is a list of labelled names or words, with no sentences around them."""
    table = training.tokens
    is_word = table.without_spaces(table.kinds) == TokenKind.WORD
    if layer.is_token_level:
        # In a list no word recurs, and there is no punctuation.
        min_unique = max(WORD_LIST_MIN_UNIQUE_SHARE * len(table), MIN_EXAMPLES)
        return is_word.all() and len(np.unique(table.orths)) >= min_unique
    if not layer.spec.finds_names:
        return False
    words_before = np.append(0, is_word.cumsum()).tolist()
    outermost = group_by_depth(training.items[layer])[0]
    names = {(words_before[span.start], words_before[span.stop]) for span in outermost}
    sentences = list(pairwise(words_before[bound] for bound in table.bounds.tolist()))
    n_words = (is_word & annotated_mask(layer, table)).sum()
    are_all_names = sum(stop - start for start, stop in names) >= n_words
    return are_all_names or 2 * sum(x in names for x in sentences) > len(sentences)


def _join_labels(labels: Sequence[str]) -> str:
    """Join the first few labels with commas, and add "..." if there are more."""
    return ", ".join(labels[:MAX_LABELS_SHOWN]) + (", ..." if labels[MAX_LABELS_SHOWN:] else "")


def _check_rare_labels(training: Split, layer: Layer) -> Iterator[DataWarning]:
    counts = training.label_counts(layer).most_common()[::-1]
    if rare := [f"{label} {count}" for label, count in counts if count < MIN_EXAMPLES]:
        n_rare = sum(count for _, count in counts[: len(rare)])
        text = (
            f"Rare labels for {layer.name}, which need {MIN_EXAMPLES} examples or more to be "
            f"learnt well: {len(rare):,} ({_join_labels(rare)})"
        )
        yield DataWarning(n_rare / len(training.items[layer]), _LABELS_TOPIC, text)


def _check_unseen_labels(training: Split, split: Split, layer: Layer) -> Iterator[DataWarning]:
    counts = split.label_counts(layer)
    if unseen := sorted(counts.keys() - training.label_counts(layer).keys()):
        text = f"Labels for {layer.name} that only the {split.role} data has: "
        cost = sum(counts[label] for label in unseen) / counts.total()
        yield DataWarning(cost, _SPLITS_TOPIC, text + _join_labels(unseen))


def _sentence_keys(table: TokenTable) -> Iterator[tuple[bytes, int, int]]:
    """Yield (words as a hashable key, start, stop) for each sentence long enough to compare."""
    for start, stop in pairwise(table.bounds.tolist()):
        if stop - start >= MIN_DUPLICATE_TOKENS:
            yield table.orths[start:stop].tobytes(), start, stop


def _quote_sentence(table: TokenTable, start: int, stop: int) -> str:
    (doc_index,), _ = table.locate(np.array([start]))
    words = " ".join(table[orth] for orth in table.orths[start:stop].tolist())
    return f"{quote(words)} in document {doc_index + 1:,}"


def _check_conflicting_labels(training: Split, layer: Layer) -> Iterator[DataWarning]:
    """Warn of sentences that occur more than once with different labels."""
    table, items = training.tokens, training.items[layer]
    is_annotated = annotated_mask(layer, table)
    starts = np.array([item.start for item in items])
    labellings: dict[bytes, dict[tuple, tuple[int, int]]] = defaultdict(dict)
    for words, start, stop in _sentence_keys(table):
        if is_annotated[start:stop].all():
            inside = items[starts.searchsorted(start) : starts.searchsorted(stop)]
            labelling = tuple((x.start - start, x.stop - start, x.label) for x in inside)
            labellings[words].setdefault(labelling, (start, stop))
    if conflicts := [list(bounds.values()) for bounds in labellings.values() if len(bounds) > 1]:
        first, second = conflicts[0][:2]
        (other_doc,), _ = table.locate(np.array(second[:1]))
        text = (
            f"Texts that recur with different labels for {layer.name}: {len(conflicts):,} "
            f"(first: {_quote_sentence(table, *first)} and {other_doc + 1:,})"
        )
        yield DataWarning(len(conflicts) / len(labellings), _LABELS_TOPIC, text)


def _check_span_boundaries(training: Split, layer: Layer, nlp: Language) -> Iterator[DataWarning]:
    """Warn of gold spans that start or end inside a token of the pipeline's tokenizer."""
    if missed := measure_boundaries(training.docs, layer, nlp.tokenizer).misses:
        text = (
            f"{layer.title} that miss the token boundaries of --lang {nlp.lang}, and so "
            f"cannot be found in raw text: {len(missed):,} (first: {quote(missed[0].text)} in "
            f"document {missed[0].doc_number:,})"
        )
        yield DataWarning(len(missed) / len(training.items[layer]), _LABELS_TOPIC, text)


def _check_split_overlap(earlier: Split, later: Split) -> Iterator[DataWarning]:
    """Warn of sentences that are in two of the training, dev and test splits."""
    known = {words for words, _, _ in _sentence_keys(earlier.tokens)}
    sentences = list(_sentence_keys(later.tokens))
    if shared := [(start, stop) for words, start, stop in sentences if words in known]:
        text = (
            f"Overlap between splits, which flatters the scores: {len(shared):,} of the "
            f"{later.role} data's {len(sentences):,} sentences are in the {earlier.role} data too "
            f"(first: {_quote_sentence(later.tokens, *shared[0])})"
        )
        yield DataWarning(len(shared) / len(sentences), _SPLITS_TOPIC, text)
