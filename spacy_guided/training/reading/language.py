"""Detecting the language of the training data."""

from collections import Counter
from collections.abc import Sequence

from spacy.tokens import Doc

from ...tokenization.detokenization import text_of

N_DOCS_SAMPLED, N_PASSAGES, PASSAGE_LENGTH = 1000, 20, 400
# Of the passages, this share must be more likely in the language than in all others together.
MIN_VOTE_SHARE = 0.6
# A text with this share of these words is English, which saves a second of loading py3langid.
_ENGLISH_WORDS = {"the", "and", "that", "with", "from", "this", "have", "which"}
MIN_ENGLISH_SHARE = 0.05
# py3langid's codes that differ from spaCy's.
_SPACY_LANG_CODES = {"no": "nb", "ku": "kmr", "arz": "ar", "ary": "ar", "wuu": "zh", "yue": "zh"}


def detect_language(docs: Sequence[Doc]) -> str | None:
    """Return spaCy's code for the Docs' language, or None if the language is not clear."""
    text = " ".join(map(text_of, docs[:: len(docs) // N_DOCS_SAMPLED + 1]))
    step = max(len(text) // N_PASSAGES, PASSAGE_LENGTH)
    starts = range(0, max(len(text) - PASSAGE_LENGTH // 2, 1), step)
    passages = [text[start : start + PASSAGE_LENGTH] for start in starts]
    words = " ".join(passages).lower().split()
    if sum(word in _ENGLISH_WORDS for word in words) > MIN_ENGLISH_SHARE * len(words):
        return "en"
    from py3langid.langid import MODEL_FILE, LanguageIdentifier

    identifier = LanguageIdentifier.from_model_file(MODEL_FILE, norm_probs=True)
    votes: Counter[str] = Counter()
    for passage in passages:
        probs: Counter[str] = Counter()
        for name, prob in identifier.rank(passage):
            probs[_SPACY_LANG_CODES.get(name, name)] += prob
        votes.update(name for name, prob in probs.items() if prob > 0.5)
    return next((x for x, count in votes.items() if count >= MIN_VOTE_SHARE * len(passages)), None)
