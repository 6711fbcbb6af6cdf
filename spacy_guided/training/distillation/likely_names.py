"""Leaving likely names unannotated, since a list of names is never complete.

If every unlisted name were O, a model would only memorise the list.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from spacy.tokens import Doc, Span, Token
from spacy.vocab import Vocab

from ... import defaults
from ...features.feature_set import FeatureSet
from ...features.resources.vectors.arithmetic import row_slices
from ...features.resources.vectors.columns import find_training_words
from ...features.resources.vectors.regression import fit_ridge, regression_inputs
from ...features.resources.vectors.table import VectorTable
from ...features.token_table import TokenTable
from ...tokenization.detokenization import words_of

_MARKS_BEFORE_SENTENCE = frozenset('.!?:"“')
# A word is an example of the terms' words if over this share of its occurrences lie in a match.
MIN_MATCHED_SHARE = 0.3


def mask_likely_names(docs: Sequence[Doc], vectors: VectorTable | None) -> None:
    """Mark as unannotated the tokens outside the entities that may be names, in place.

    An entity beside such a token is unannotated too, since it may be a part of a longer name.
    """
    counts = Counter(word for doc in docs for word in words_of(doc))
    matched = Counter(token.text for doc in docs for span in doc.ents for token in span)
    if vectors:
        is_term = [matched[word] > MIN_MATCHED_SHARE * count for word, count in counts.items()]
        scores = _term_similarity(list(counts), np.array(is_term), vectors)
    else:
        scores = -np.array(list(counts.values()))
    threshold = np.quantile(scores, 1 - defaults.LIKELY_NAME_SHARE, method="lower")
    likely = {word for word, score in zip(counts, scores, strict=True) if score >= threshold}
    flags = [[not x.ent_type and _may_be_name(x, likely, counts) for x in doc] for doc in docs]
    pairs = list(zip(docs, flags, strict=True))
    isolated_types = {
        x.label for doc, is_likely in pairs for x in doc.ents if _is_isolated(x, is_likely)
    }
    for doc, is_likely in pairs:
        kept, missing = [], [doc[i : i + 1] for i, flag in enumerate(is_likely) if flag]
        for span in doc.ents:
            # A rule's match has an id, and is exact. No type may lose all its examples.
            if span.id or span.label not in isolated_types or _is_isolated(span, is_likely):
                kept.append(span)
            else:
                missing.append(span)
        doc.set_ents(kept, missing=missing, default="outside")


def _is_isolated(span: Span, is_likely: list[bool]) -> bool:
    """Whether neither neighbour of a match may be a part of the same name."""
    return not any(is_likely[max(span.start - 1, 0) : span.end + 1])


def _may_be_name(token: Token, likely: set[str], counts: Counter[str]) -> bool:
    """Whether a token has a capital that its place does not explain, or is a likely word."""
    word = token.text
    if word != word.lower():
        is_first = token.i == 0 or token.nbor(-1).text in _MARKS_BEFORE_SENTENCE
        if not (is_first or word.isupper()) or not (counts[word.lower()] or token.is_stop):
            return True
    return word in likely and word[0].isalpha() and not token.is_stop


def _term_similarity(words: list[str], is_term: np.ndarray, table: VectorTable) -> np.ndarray:
    """Score words by a ridge regression from their vectors to `is_term`.

    A word with no vector gets the highest score, since it is rare.
    """
    tokens = TokenTable([Doc(Vocab(), words)])
    table, (found,) = find_training_words(table, [FeatureSet(["bias"]).read_spelling(tokens)])
    rows = tokens.with_spaces(found, -1)
    known = np.flatnonzero(rows >= 0)
    _, weights = fit_ridge(table, rows[known], is_term[known, None], defaults.LIKELY_NAME_PENALTY)
    scores = np.full(len(words), np.inf)
    for chunk in row_slices(len(known)):
        inputs = regression_inputs(table.points[rows[known[chunk]]], table.centroids[-1])
        scores[known[chunk]] = inputs @ weights[:, 0]
    return scores
