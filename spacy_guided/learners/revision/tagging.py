"""Fitting the HMM and its revisers to tokens, and tagging with them."""

from collections.abc import Iterator

import numpy as np

from ...kernel.revision.hmm import Trellis
from ...kernel.revision.walk import Templates, Walk
from .ranker import Ranker, folds, frequencies
from .svm import Examples, Svms
from .tokens import DOUBTS, N_WORD_KEYS, RevisionInput
from .transitions import LabelGrams


def count_ranker(tokens: RevisionInput, n_labels: int) -> Ranker:
    grams = LabelGrams.count(n_labels, 3, tokens.labels, tokens.bounds)
    return Ranker.count(grams, tokens.chains, tokens.labels, N_WORD_KEYS)


def held_out(
    tokens: RevisionInput, ranker: Ranker, hold_out: str
) -> Iterator[tuple[RevisionInput, Ranker]]:
    """Parts of the training data, each with an HMM that errs on it as it will on new text."""
    if hold_out == "nothing":
        yield tokens, ranker
    elif hold_out == "cutoff_1":
        yield _without_singletons(tokens), ranker
    else:
        bounds = tokens.bounds
        for first, last in folds(bounds):
            start, stop = bounds[first], bounds[last]
            fold, rest = (
                tokens.part(np.s_[start:stop]),
                tokens.part(np.r_[:start, stop : bounds[-1]]),
            )
            if (rest.labels >= 0).any():
                yield fold, count_ranker(rest, ranker.grams.n_labels)
            else:
                yield _without_singletons(fold), ranker


def _without_singletons(tokens: RevisionInput) -> RevisionInput:
    """Hide every key that only this token has: a long suffix would give its label away too."""
    chains, labelled = tokens.chains.copy(), tokens.labels >= 0
    for keys in chains.T[:-1]:
        keys[labelled] *= frequencies(keys[labelled]) > 1
    return tokens._replace(chains=chains)


def make_examples(tokens: RevisionInput, ranker: Ranker, templates: Templates) -> Examples:
    walk = _walk(tokens, ranker, templates, *ranker.nodes(tokens.chains, DOUBTS))
    return walk.examples(np.arange(len(tokens.labels)), tokens.labels)


def tag(
    tokens: RevisionInput, ranker: Ranker, templates: Templates, svms: Svms | None
) -> np.ndarray:
    """Each token's label. Known `tokens.labels` stay, but one the model lacks gives no context."""
    fixed = tokens.labels
    owners, labels, scores = ranker.nodes(tokens.chains, DOUBTS)
    is_fixed = (fixed >= 0) & (fixed < ranker.grams.n_labels)
    if is_fixed.any():
        kept = ~is_fixed[owners] | (np.diff(owners, prepend=-1) > 0)
        labels = np.where(is_fixed[owners], fixed[owners], labels)
        owners, labels, scores = owners[kept], labels[kept], scores[kept]
    walk = _walk(tokens, ranker, templates, owners, labels, scores)
    return np.where(fixed >= 0, fixed, walk.decode(svms and svms.revisers)[1])


def _walk(tokens: RevisionInput, ranker: Ranker, templates: Templates, *nodes: np.ndarray) -> Walk:
    starts = np.arange(len(tokens.labels))
    trellis = Trellis(ranker.grams.transitions, starts, starts + 1, tokens.bounds, *nodes)
    return Walk(trellis, templates, tokens.columns)
