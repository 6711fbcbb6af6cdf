"""The forms in which a test split can reach a pipeline, and scores by character offsets."""

import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from unicodedata import normalize

from spacy.language import Language
from spacy.scorer import Scorer
from spacy.tokens import Doc
from spacy.training import Example

from spacy_guided.tokenization.detokenization import ensure_text

from .measure import unlabelled
from .scoring import f_score, score

_OPENING_QUOTE = re.compile(r"""(?<![^\s(\[])["'](?=\S)""")
_CURLY_OPENING, _CURLY_CLOSING = str.maketrans("\"'", "“‘"), str.maketrans("\"'", "”’")
_FULL_WIDTH = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}


def curly(text: str) -> str:
    opened = _OPENING_QUOTE.sub(lambda quote: quote[0].translate(_CURLY_OPENING), text)
    return opened.translate(_CURLY_CLOSING)


def wrapped(text: str) -> str:
    """Some spaces become line breaks, so the offsets stay."""
    lines = textwrap.wrap(
        text, 72, drop_whitespace=False, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(lines).replace(" \n", "\n").replace("\n ", "\n")


def same_length(change: Callable[[str], str]) -> Callable[[str], str]:
    return lambda text: "".join(new if len(new := change(c)) == 1 else c for c in text)


RESPELLINGS: dict[str, Callable[[str], str]] = {
    "curly quotes": lambda word: word.translate(_CURLY_CLOSING),
    "dashes": lambda word: "—" if word == "--" else word.replace("-", "–"),
    "NFD": lambda word: normalize("NFD", word),
    "soft hyphens": lambda word: word[:3] + "\xad" + word[3:] if len(word) > 5 else word,
    "full width": lambda word: word.translate(_FULL_WIDTH),
}


@dataclass(frozen=True)
class Trial:
    nlp: Language
    kind: str
    gold: Sequence[Doc]

    def on_gold_sentences(self) -> float:
        docs = unlabelled(self.gold, self.nlp.vocab, "SENT_START")
        return score(self.kind, self.gold, list(self.nlp.pipe(docs, batch_size=64)))

    def project_to_gold(self, with_spaces: bool = True) -> float:
        docs = unlabelled(self.gold, self.nlp.vocab)
        if not with_spaces:
            docs = [Doc(doc.vocab, [token.text for token in doc]) for doc in docs]
        return score(self.kind, self.gold, list(self.nlp.pipe(docs)))

    def pairs(self, change: Callable[[str], str] = str) -> list[tuple[Doc, Doc]]:
        """The labelled text, and the gold Doc that has its offsets."""
        gold = [ensure_text(doc) for doc in self.gold]
        texts = [curly(doc.text) if doc.has_unknown_spaces else doc.text for doc in gold]
        return list(zip(self.nlp.pipe(map(change, texts), batch_size=64), gold, strict=True))

    def on_text(self, change: Callable[[str], str] = str) -> float:
        """F1 of exact spans, or the share of gold tokens whose every character is right."""
        pairs = self.pairs(change)
        if self.kind == "ner":
            return f_score(*(_entities(docs) for docs in zip(*pairs, strict=True)))
        verdicts = [
            set(tags[token.idx : token.idx + len(token)]) == {token.tag_}
            for tags, gold in ((_tag_by_character(doc), gold) for doc, gold in pairs)
            for token in gold
            if token.tag_
        ]
        return 100 * sum(verdicts) / len(verdicts)

    def spacy_tag_acc(self, change: Callable[[str], str] = str) -> float:
        """spaCy's own measure, for which one rightly tagged piece of a gold token is enough."""
        examples = [Example(doc, gold) for doc, gold in self.pairs(change)]
        return 100 * Scorer.score_token_attr(examples, "tag")["tag_acc"]

    def unchanged_by_spelling(self) -> float:
        """The share of respelled tokens that keep their label, under the worst of RESPELLINGS."""
        plain = list(self.nlp.pipe(unlabelled(self.gold, self.nlp.vocab)))
        shares = []
        for respell in RESPELLINGS.values():
            docs = (
                Doc(doc.vocab, [respell(t.text) for t in doc], [bool(t.whitespace_) for t in doc])
                for doc in plain
            )
            verdicts = [
                (one.tag, one.ent_iob, one.ent_type) == (other.tag, other.ent_iob, other.ent_type)
                for before, after in zip(plain, self.nlp.pipe(docs), strict=True)
                for one, other in zip(before, after, strict=True)
                if one.orth != other.orth
            ]
            shares += [100 * sum(verdicts) / len(verdicts)] if verdicts else []
        return min(shares)


def _entities(docs: Sequence[Doc]) -> set[tuple[int, int, int, str]]:
    return {(i, x.start_char, x.end_char, x.label_) for i, doc in enumerate(docs) for x in doc.ents}


def _tag_by_character(doc: Doc) -> list[str]:
    return [token.tag_ for token in doc for _ in token.text_with_ws]
