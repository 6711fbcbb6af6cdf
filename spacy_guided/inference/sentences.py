"""Split texts into sentences for display, by rule if the pipeline sets no sentence starts."""

from itertools import pairwise, starmap

import numpy as np
from spacy.attrs import SENT_START

from ..annotation.sentencizer import sentencize
from ..annotation.stores.base import TokenStore
from ..features.token_table import TokenTable

# A longer sentence is split, or the output row of each of its spans would repeat a whole page.
MAX_SENTENCE_TOKENS = 120


def find_sentence_starts(store: TokenStore, continues_span: np.ndarray) -> list[list[int]]:
    """Find each text's sentences, by rule if it has no sentence starts, as their first tokens.

    continues_span (np.ndarray): True for a span's tokens after its first. None starts a sentence.
    """
    (sent_starts,), texts = store.read([SENT_START]), list(starmap(slice, pairwise(store.offsets)))
    is_start = (sent_starts == 1) & ~continues_span
    if unsplit := [x for x in texts if x.stop - x.start > 1 and not sent_starts[x][1:].any()]:
        tokens, by_rule = TokenTable(store), np.zeros_like(is_start)
        starts = sentencize(tokens, tokens.without_spaces(continues_span))
        by_rule[tokens.token_indices[starts]] = True
        for text in unsplit:
            is_start[text] = by_rule[text]
    return [_first_tokens(is_start[text], continues_span[text]) for text in texts]


def _first_tokens(is_start: np.ndarray, continues_span: np.ndarray) -> list[int]:
    first_tokens = []
    for start, stop in pairwise(sorted({0, *is_start.nonzero()[0].tolist(), len(is_start)})):
        cuts = range(start + MAX_SENTENCE_TOKENS, stop, MAX_SENTENCE_TOKENS)
        first_tokens += [start, *(cut for cut in cuts if not continues_span[cut])]
    return first_tokens
