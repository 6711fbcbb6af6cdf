"""Fitting the HMM, making training examples for the SVMs that revise it, and tagging."""

from collections.abc import Iterator

import numpy as np

from ...kernel.revision.hmm import Trellis
from ...kernel.revision.walk import ReviserTemplates, RevisionDecoder
from .ranker import HmmRanker, count_repeats, split_into_folds
from .svm import ReviserExamples, Svms
from .tokens import BACKOFF_WEIGHTS, N_WORD_KEYS, RevisionInput
from .transitions import LabelNgrams


def fit_hmm(tokens: RevisionInput, n_labels: int) -> HmmRanker:
    """Fit a trigram HMM to the labelled tokens."""
    ngrams = LabelNgrams.fit(n_labels, 3, tokens.labels, tokens.bounds)
    return HmmRanker.fit(ngrams, tokens.chains, tokens.labels, N_WORD_KEYS)


def split_held_out(
    tokens: RevisionInput, ranker: HmmRanker, hold_out: str
) -> Iterator[tuple[RevisionInput, HmmRanker]]:
    """Split the training data into parts, each with an HMM that treats the part as new text.

    The SVMs then train on the kinds of error that the HMM will make in use.

    ranker (HmmRanker): The HMM that was fitted to all the tokens.
    hold_out (str): "folds" for cross-validation, "cutoff_1" to hide singletons, or "nothing".
    """
    if hold_out == "nothing":
        yield tokens, ranker
    elif hold_out == "cutoff_1":
        yield _hide_singletons(tokens), ranker
    else:
        for start, stop in split_into_folds(tokens.bounds):
            fold = tokens.select(np.s_[start:stop])
            rest = tokens.select(np.r_[:start, stop : len(tokens.labels)])
            if (rest.labels >= 0).any():
                yield fold, fit_hmm(rest, ranker.ngrams.n_labels)
            else:
                yield _hide_singletons(fold), ranker


def _hide_singletons(tokens: RevisionInput) -> RevisionInput:
    """Hide each lexicon key that occurs once, even a suffix, which would leak the label."""
    chains, labelled = tokens.chains.copy(), tokens.labels >= 0
    for keys in chains.T[:-1]:
        keys[labelled] *= count_repeats(keys[labelled]) > 1
    return tokens._replace(chains=chains)


def make_examples(
    tokens: RevisionInput, ranker: HmmRanker, templates: ReviserTemplates
) -> ReviserExamples:
    """Make the SVMs' training examples: each gold label, and those that the HMM ranks above it."""
    nodes = ranker.emissions(tokens.chains, BACKOFF_WEIGHTS)
    decoder = _make_decoder(tokens, ranker, templates, *nodes)
    return decoder.examples(np.arange(len(tokens.labels)), tokens.labels)


def tag(
    tokens: RevisionInput, ranker: HmmRanker, templates: ReviserTemplates, svms: Svms | None
) -> np.ndarray:
    """Predict each token's label, with the HMM alone if `svms` is None.

    Labels that are preset in `tokens.labels` are kept. One that the model lacks gives no context.
    """
    fixed = tokens.labels
    token_ids, labels, scores = ranker.emissions(tokens.chains, BACKOFF_WEIGHTS)
    is_fixed = (fixed >= 0) & (fixed < ranker.ngrams.n_labels)
    if is_fixed.any():
        kept = ~is_fixed[token_ids] | (np.diff(token_ids, prepend=-1) > 0)
        labels = np.where(is_fixed[token_ids], fixed[token_ids], labels)
        token_ids, labels, scores = token_ids[kept], labels[kept], scores[kept]
    decoder = _make_decoder(tokens, ranker, templates, token_ids, labels, scores)
    return np.where(fixed >= 0, fixed, decoder.decode(svms and svms.revisers)[1])


def _make_decoder(
    tokens: RevisionInput, ranker: HmmRanker, templates: ReviserTemplates, *nodes: np.ndarray
) -> RevisionDecoder:
    starts = np.arange(len(tokens.labels))
    trellis = Trellis(ranker.ngrams.transitions, starts, starts + 1, tokens.bounds, *nodes)
    return RevisionDecoder(trellis, templates, tokens.columns)
