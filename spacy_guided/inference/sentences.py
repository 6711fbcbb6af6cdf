"""The sentences that a person is shown, whether or not the pipeline finds any."""

from itertools import pairwise

import numpy as np
from spacy.attrs import SENT_START
from spacy.tokens import Doc

from ..annotation.sentencizer import starts_by_rule
from ..features.token_table import TokenTable

# In tokens. A longer sentence is cut, or each of its spans' rows would repeat a whole page.
LONGEST_SENTENCE = 120


def sentence_starts(doc: Doc, goes_on: np.ndarray) -> list[int]:
    """The index of each sentence's first token. No sentence starts where a span `goes_on`."""
    marks = doc.to_array(SENT_START)
    if marks[1:].any() or len(doc) < 2:
        starts = np.flatnonzero((marks == 1) & ~goes_on)
    else:
        text = TokenTable([doc])
        starts = text.kept[starts_by_rule(text, text.without_spaces(goes_on))]
    found = []
    for start, stop in pairwise(sorted({0, *starts.tolist(), len(doc)})):
        cuts = range(start + LONGEST_SENTENCE, stop, LONGEST_SENTENCE)
        found += [start, *(cut for cut in cuts if not goes_on[cut])]
    return found
