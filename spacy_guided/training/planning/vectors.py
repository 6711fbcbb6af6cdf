"""Loading a plan's word vectors once, for all its components, folds and worker processes."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ...errors import Echo
from ...features.resources.vectors.encoder_table import EncoderTableBuilder
from ...features.resources.vectors.sources import find_encoder, load_table
from ...storage.model_file import pack_state
from ..reporting.messages import print_lines
from ..saving.folder import VECTORS_FILE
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


def with_raw_words(
    plan: Plan, texts: Iterable[str], output: Path | None
) -> tuple[Plan, dict[str, bytes]]:
    """Add the words that recur in raw text to an encoder's table. Other vectors stay as they are.

    RETURNS (tuple): The plan, and the file of the table, with which its config trains again.
    """
    encoder = plan.vectors and find_encoder(plan.vectors)
    if not encoder:
        return plan, {}
    counts = Counter(word for text in texts for word in _WORD_RE.findall(text))
    words = (word for word, count in counts.most_common() if count >= MIN_WORD_COUNT)
    table = EncoderTableBuilder(encoder, plan.lang, lambda _: None).with_words(words)
    if output is None:
        return replace(plan, vector_table=table), {}
    plan = replace(plan, vector_table=table, vectors=str(output.resolve() / VECTORS_FILE))
    return plan, {VECTORS_FILE: pack_state(table.to_state())}
