"""Telling the language of the training data."""

from collections import Counter
from collections.abc import Sequence

from spacy.tokens import Doc

from ...tokenization.detokenization import text_of

N_DOCS_SAMPLED, N_PASSAGES, PASSAGE_LENGTH = 1000, 20, 400
# Of the passages, this share must be more likely in the language than in all others together.
LEAST_AGREEMENT = 0.6
# If these words make up this share of a text, it is English. That saves the second that the
# language identifier takes to load.
_ENGLISH, LEAST_ENGLISH = {"the", "and", "that", "with", "from", "this", "have", "which"}, 0.05
# Where the identifier's name is not spaCy's.
_SPACYS_NAMES = {"no": "nb", "ku": "kmr", "arz": "ar", "ary": "ar", "wuu": "zh", "yue": "zh"}


def likely_language(docs: Sequence[Doc]) -> str | None:
    """spaCy's code for the Docs' language, or None if it is not clear."""
    text = " ".join(map(text_of, docs[:: len(docs) // N_DOCS_SAMPLED + 1]))
    step = max(len(text) // N_PASSAGES, PASSAGE_LENGTH)
    starts = range(0, max(len(text) - PASSAGE_LENGTH // 2, 1), step)
    passages = [text[start : start + PASSAGE_LENGTH] for start in starts]
    words = " ".join(passages).lower().split()
    if sum(word in _ENGLISH for word in words) > LEAST_ENGLISH * len(words):
        return "en"
    from py3langid.langid import MODEL_FILE, LanguageIdentifier

    identifier = LanguageIdentifier.from_model_file(MODEL_FILE, norm_probs=True)
    votes: Counter[str] = Counter()
    for passage in passages:
        chances: Counter[str] = Counter()
        for name, chance in identifier.rank(passage):
            chances[_SPACYS_NAMES.get(name, name)] += chance
        votes.update(name for name, chance in chances.items() if chance > 0.5)
    return next((x for x, count in votes.items() if count >= LEAST_AGREEMENT * len(passages)), None)
