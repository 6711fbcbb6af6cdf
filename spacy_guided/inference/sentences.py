"""Split a Doc into sentences for display, by rule if the pipeline sets no sentence starts."""

from itertools import pairwise

import numpy as np
from spacy.attrs import SENT_START
from spacy.tokens import Doc

from ..annotation.sentencizer import sentencize
from ..features.token_table import TokenTable

# A longer sentence is split, or the output row of each of its spans would repeat a whole page.
MAX_SENTENCE_TOKENS = 120


def find_sentence_starts(doc: Doc, continues_span: np.ndarray) -> list[int]:
    """Find the index of each sentence's first token, by rule if the Doc has no sentence starts.

    continues_span (np.ndarray): True for a span's tokens after its first. None starts a sentence.
    """
    sent_starts = doc.to_array(SENT_START)
    if sent_starts[1:].any() or len(doc) < 2:
        starts = np.flatnonzero((sent_starts == 1) & ~continues_span)
    else:
        tokens = TokenTable([doc])
        starts = tokens.token_indices[sentencize(tokens, tokens.without_spaces(continues_span))]
    first_tokens = []
    for start, stop in pairwise(sorted({0, *starts.tolist(), len(doc)})):
        cuts = range(start + MAX_SENTENCE_TOKENS, stop, MAX_SENTENCE_TOKENS)
        first_tokens += [start, *(cut for cut in cuts if not continues_span[cut])]
    return first_tokens
