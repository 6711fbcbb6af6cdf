"""Faults in the data that would spoil a model or flatter its scores."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language

from ...annotation.layers import GROUPS, LAYERS, SPANS, Layer
from ...annotation.nesting import by_depth
from ...corpora.diagnostics import Severity
from ...corpora.schemes import OVERLAPPING
from ...errors import GuidedError, Say, printable, quote
from ...evaluation.predictions import annotated
from ...features.resources.vectors.table import load_table
from ...features.token_table import TokenTable
from ...tokenization.normalization import TokenKind, standard_lower
from ..fitting.trainer import assemble
from ..options import TrainOptions
from ..planning.plan import Plan
from ..reading.corpus import Corpus, Split, names_of
from ..reading.span_boundaries import survey
from ..request import TrainRequest
from ..tuning.folds import Folds
from .messages import print_lines

FEWEST_EXAMPLES = 10
N_LABELS_SHOWN, N_CHIEF_WARNINGS = 8, 3
# Shorter sentences, such as "Thanks !", recur in any data, and their labels depend on context.
SHORTEST_TELLING_SENTENCE = 3
LEAST_SHARE_WITH_VECTORS = 0.5
# The cost of a Harm.DOUBT, and the weight of a repaired record relative to a lost one.
COST_OF_DOUBT, WEIGHT_OF_REPAIR = 0.1, 0.01
NEARLY_ALL = 0.95
_LABELS, _SPLITS, _VECTORS = "The labels", "The splits", "The vectors"


class DataWarning(NamedTuple):
    cost: float  # roughly, the share of the labels or of the score that it puts at risk
    subject: str
    text: str


def check_target_types(corpus: Corpus, options: TrainOptions) -> None:
    """Refuse a `--precision` or `--recall` for a type that the data does not have."""
    layers = (layer for layer in corpus.layers if layer.of_spans)
    types = sorted({label for layer in layers for label in corpus.training.label_counts(layer)})
    for name, targets in zip(("precision", "recall"), options.targets, strict=True):
        targets.check_types(name, types)


def check_limits(plan: Plan, corpus: Corpus) -> None:
    """Refuse too many labels before training, since a fold may stay under the limit by chance."""
    training, nlp = corpus.training, assemble(plan.config(), corpus.start)
    for component in (x for x in plan.learning_components if x.layers[0].has_classes):
        pipe: Any = nlp.get_pipe(component.name)
        labels = _labels_of(component.layers, training)
        if (n_labels := len(labels.union(pipe.labels))) > pipe.max_labels:
            problem = (
                f"{training.name}: would give {n_labels:,} labels for "
                f"{names_of(component.layers)}, and a component takes at most {pipe.max_labels} "
                f"labels. Merge some, or check that they are no ids: {_some(sorted(labels))}"
            )
            raise GuidedError(printable(problem))


def _labels_of(layers: Sequence[Layer], training: Split) -> set[str]:
    """The labels that a component would learn. Several attributes are joined into one label."""
    if not layers[0].of_tokens:
        return set(training.label_counts(LAYERS[layers[-1].name]))
    text = training.text
    columns = (text.attribute(layer.name.upper()).tolist() for layer in layers)
    return {
        " ".join(map(text.__getitem__, row)) for row in set(zip(*columns, strict=True)) if all(row)
    }


def print_warnings(request: TrainRequest, corpus: Corpus, plan: Plan, folds: Folds) -> None:
    """Print the warnings about the data: the costliest first, then the rest by subject."""
    found = list(_find_warnings(corpus, plan, folds))
    if plan.vectors:
        found += _check_vectors(plan.vectors, corpus.training, request.say)
    ranked = sorted(found, key=lambda warning: -warning.cost)
    lines = [("Warning", warning.text) for warning in ranked[:N_CHIEF_WARNINGS]]
    lesser = ranked[N_CHIEF_WARNINGS:]
    for subject in dict.fromkeys(warning.subject for warning in lesser):
        texts = [warning.text for warning in lesser if warning.subject == subject]
        lines.append(("Less pressing", f"{subject} ({len(texts)}):"))
        lines += [("", f"  {text}") for text in texts]
    print_lines(request.say, lines)


def _find_warnings(corpus: Corpus, plan: Plan, folds: Folds) -> Iterator[DataWarning]:
    training = corpus.training
    if plan.scores_gold_tokens:
        yield DataWarning(
            1,
            _LABELS,
            f"The tokenizer of --lang {plan.lang} finds few of the data's tokens, so the "
            f"pipeline will work on ready-made tokens but not on raw text.",
        )
    if not folds.folds:
        yield DataWarning(
            1, _SPLITS, "There is too little labelled data to hold any out for a score."
        )
    for split in corpus.splits:
        yield from _from_reading(split)
    groups = Counter(key for doc in training.docs for key, own in doc.spans.items() for _ in own)
    is_same = SPANS in corpus.layers or training.spans_extend_entities
    for key in groups.keys() - {layer.key for layer in GROUPS if layer != SPANS or is_same}:
        yield DataWarning(
            COST_OF_DOUBT, _LABELS, f"Not learnt: the span group {quote(key)}: {groups[key]:,}"
        )
    # Skip the entities if the same component learns spans, which include them.
    twice = {x.layers[0] for x in plan.learning_components if SPANS in x.layers[1:]}
    for layer in (layer for layer in corpus.layers if layer.has_classes and layer not in twice):
        yield from _bare_names(training, layer)
        yield from _rare_labels(training, layer)
        yield from _contradictions(training, layer)
        if layer.of_spans:
            yield from _missed_boundaries(training, layer, corpus.start)
        for split in corpus.splits[1:]:
            yield from _unseen_labels(training, split, layer)
    for earlier, later in combinations(corpus.splits, 2):
        yield from _overlap(earlier, later)


def _check_vectors(source: str, training: Split, say: Say) -> list[DataWarning]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = load_table(source)
    words = {standard_lower(training.text[x]) for x in np.unique(training.text.orths).tolist()}
    # Marks and numbers are the same in any language.
    words = {word for word in words if any(map(str.isalpha, word))}
    share = len(words.intersection(x.lower for x in table.spellings)) / max(len(words), 1)
    found = [DataWarning(COST_OF_DOUBT, _VECTORS, str(warning.message)) for warning in caught]
    if share < LEAST_SHARE_WITH_VECTORS:
        doubt = "Most words have no vector. Are the vectors of another language?"
        found.append(DataWarning(1 - share, _VECTORS, doubt))
    coverage = f"{len(table):,} words, which cover {share:.0%} of those in the data"
    print_lines(say, [("Vectors", coverage)])
    return found


def _from_reading(split: Split) -> Iterator[DataWarning]:
    for text, harm, count in split.diagnostics.notices():
        if text.startswith(OVERLAPPING):
            continue  # the plan's "Overlaps" line reports these
        share = count / (count + len(split.text.bounds))
        costs = {
            Severity.LOSS: share,
            Severity.SLIGHT: WEIGHT_OF_REPAIR * share,
            Severity.DOUBT: COST_OF_DOUBT,
        }
        yield DataWarning(costs[harm], f"Reading the {split.role} data", text)


def _bare_names(training: Split, layer: Layer) -> Iterator[DataWarning]:
    text = training.text
    is_word = text.without_spaces(text.kinds) == TokenKind.WORD
    if layer.of_tokens:
        # In a list no word recurs, and no stop ends a sentence.
        n_different = len(np.unique(text.orths))
        is_list = is_word.all() and n_different >= max(NEARLY_ALL * len(text), FEWEST_EXAMPLES)
    elif layer.spec.finds_names:
        words_before = np.append(0, is_word.cumsum()).tolist()
        outermost = by_depth(training.items[layer])[0]
        names = {(words_before[x.start], words_before[x.stop]) for x in outermost}
        sentences = list(pairwise(words_before[bound] for bound in text.bounds.tolist()))
        n_words = (is_word & annotated(layer, text)).sum()
        are_all_names = sum(stop - start for start, stop in names) >= n_words
        is_list = are_all_names or 2 * sum(x in names for x in sentences) > len(sentences)
    else:
        return
    if is_list:
        yield DataWarning(
            2,
            _LABELS,
            "The data looks like a list of names, with no other words around them, so the model "
            "will label every word. Train on whole sentences in which the names are marked, and "
            "give the list as a gazetteer, with --terms. To find just these "
            "names, use spaCy's entity_ruler, which needs no training.",
        )


def _some(names: Sequence[str]) -> str:
    return ", ".join([*names[:N_LABELS_SHOWN], *["..."] * (len(names) > N_LABELS_SHOWN)])


def _rare_labels(training: Split, layer: Layer) -> Iterator[DataWarning]:
    counts = training.label_counts(layer).most_common()[::-1]
    if rare := [f"{label} {count}" for label, count in counts if count < FEWEST_EXAMPLES]:
        n_rare = sum(count for _, count in counts[: len(rare)])
        yield DataWarning(
            n_rare / len(training.items[layer]),
            _LABELS,
            f"Rare labels for {layer.name}, which need {FEWEST_EXAMPLES} examples or more to be "
            f"learnt well: {len(rare):,} ({_some(rare)})",
        )


def _unseen_labels(training: Split, split: Split, layer: Layer) -> Iterator[DataWarning]:
    counts = split.label_counts(layer)
    if unseen := sorted(counts.keys() - training.label_counts(layer).keys()):
        yield DataWarning(
            sum(counts[label] for label in unseen) / counts.total(),
            _SPLITS,
            f"Labels for {layer.name} that only the {split.role} data has: {_some(unseen)}",
        )


def _sentences(text: TokenTable) -> Iterator[tuple[bytes, int, int]]:
    """Each sentence that is long enough to compare, as (its words as a key, start, stop)."""
    for start, stop in pairwise(text.bounds.tolist()):
        if stop - start >= SHORTEST_TELLING_SENTENCE:
            yield text.orths[start:stop].tobytes(), start, stop


def _shown(text: TokenTable, start: int, stop: int) -> str:
    (owner,), _ = text.locate(np.array([start]))
    words = " ".join(text[orth] for orth in text.orths[start:stop].tolist())
    return f"{quote(words)} in document {owner + 1:,}"


def _contradictions(training: Split, layer: Layer) -> Iterator[DataWarning]:
    text, items = training.text, training.items[layer]
    is_annotated = annotated(layer, text)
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
        yield DataWarning(
            len(several) / len(labellings),
            _LABELS,
            f"Texts that recur with different labels for {layer.name}: {len(several):,} "
            f"(first: {_shown(text, *first)} and {other_doc + 1:,})",
        )


def _missed_boundaries(training: Split, layer: Layer, nlp: Language) -> Iterator[DataWarning]:
    """Spans on the file's own tokens, which the pipeline's tokenizer does not find."""
    if missed := survey(training.docs, layer, nlp.tokenizer).misses:
        yield DataWarning(
            len(missed) / len(training.items[layer]),
            _LABELS,
            f"{layer.title} that miss the token boundaries of --lang {nlp.lang}, and so "
            f"cannot be found in raw text: {len(missed):,} (first: {quote(missed[0].text)} in "
            f"document {missed[0].doc_number:,})",
        )


def _overlap(earlier: Split, later: Split) -> Iterator[DataWarning]:
    known = {words for words, _, _ in _sentences(earlier.text)}
    sentences = list(_sentences(later.text))
    if shared := [(start, stop) for words, start, stop in sentences if words in known]:
        yield DataWarning(
            len(shared) / len(sentences),
            _SPLITS,
            f"Overlap between splits, which flatters the scores: {len(shared):,} of the "
            f"{later.role} data's {len(sentences):,} sentences are in the {earlier.role} data too "
            f"(first: {_shown(later.text, *shared[0])})",
        )
