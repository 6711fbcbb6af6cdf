"""Loading a plan's word vectors once, for all its components, folds and worker processes."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from ...errors import Echo
from ...features.resources.vectors.encoder_table import EncoderTableBuilder
from ...features.resources.vectors.sources import find_encoder, load_table
from ...features.resources.vectors.table import VectorTable
from ..reporting.messages import print_lines
from .plan import Plan

# A run of katakana, a run of Han characters, or a word in a script with spaces.
_WORD_RE = re.compile(
    r"[ァ-ヺー]{2,}|[\u3400-\u9fff]{2,8}|[^\W\d_\u0e00-\u17ff\u3000-\u9fff]{2,40}"
)
# A word that the raw text has only once stays unlisted, so that training meets such words too.
MIN_WORD_COUNT = 2


def with_vector_table(plan: Plan, echo: Echo) -> Plan:
    """Return the plan with its vectors loaded. An encoder's table is built if it is not cached."""
    if not plan.vectors:
        return plan
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        table = load_table(plan.vectors, plan.lang, lambda x: print_lines(echo, [("Vectors", x)]))
    problems = (x.message for x in caught if x.category is UserWarning)
    print_lines(echo, [("Warning", str(problem)) for problem in problems])
    return replace(plan, vector_table=table)


def table_with_raw_words(plan: Plan, texts: Iterable[str]) -> VectorTable | None:
    """Add the words that recur in raw text to an encoder's table. None for other vectors."""
    encoder = plan.vectors and find_encoder(plan.vectors)
    if not encoder:
        return None
    counts = Counter(word for text in texts for word in _WORD_RE.findall(text))
    words = (word for word, count in counts.most_common() if count >= MIN_WORD_COUNT)
    return EncoderTableBuilder(encoder, plan.lang, lambda _: None).with_words(words)
