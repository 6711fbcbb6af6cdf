"""Giving a sentence the text that was written: its contractions, and its own whitespace."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..annotation.layers import SPANS
from ..tokenization.contractions import main_word
from ..tokenization.unspaced_scripts import is_mostly_unspaced, likely_spaces
from .input_file import InputFile, Place
from .sentences import Sentence, SpanAnnotation

TEXT_COMMENT = re.compile(r"#\s*text\s*=(.*)")
_MOST_CONTRACTED_WORDS = 4
_SPACE = re.compile(r"\s*")
_WRITTEN_TOKEN = re.compile(r"\w+['’]?|\S")


class Written(NamedTuple):
    """A token, and the words of the sentence that it stands for. Whitespace stands for none."""

    text: str
    start: int
    end: int
    space: bool = False


class TextComment(NamedTuple):
    line_number: Place
    text: str


def contracted(sentence: Sentence, contractions: Iterable[Written]) -> Sentence:
    spaces = sentence.spaces or [True] * len(sentence.words)
    tokens = [Written(word, i, i + 1, spaces[i]) for i, word in enumerate(sentence.words)]
    for token in sorted(contractions, key=lambda token: -token.start):
        tokens[token.start : token.end] = [token._replace(space=spaces[token.end - 1])]
    return _rewritten(sentence, tokens)


def with_own_text(file: InputFile, sentence: Sentence, comment: TextComment) -> Sentence:
    """The sentence respelled and respaced to match its `# text` line."""
    text = comment.text.strip()
    if sentence.spaces and spelled(sentence.words, sentence.spaces).strip() == text:
        return sentence
    tokens = find_in_text(sentence.words, text, may_differ=not file.options.split_contractions)
    if not tokens:
        file.warn(comment.line_number, "Lines of '# text' that the words do not spell, not used")
        n_found = sum(word.casefold() in text.casefold() for word in sentence.words)
        # A short text may be an id, such as "Sentence: 1".
        is_prose = text.count(" ") > 2 or is_mostly_unspaced(text)
        is_other = is_prose and 2 * n_found < len(sentence.words)
        return replace(sentence, unspelled_text=text if is_other else "")
    tokens[-1] = tokens[-1]._replace(space=sentence.spaces[-1] if sentence.spaces else True)
    return _rewritten(sentence, tokens)


def with_unspaced_text(document: list[Sentence]) -> list[Sentence]:
    """Guess the spaces of Chinese or Japanese sentences that came as tokens without a text."""
    bare = [sentence for sentence in document if sentence.spaces is None]
    if is_mostly_unspaced("".join("".join(sentence.words) for sentence in bare)):
        for sentence in bare:
            sentence.spaces = likely_spaces(sentence.words)
    return document


def spelled(words: Sequence[str], spaces: Sequence[bool]) -> str:
    return "".join([x + " " if space else x for x, space in zip(words, spaces, strict=True)])


def find_in_text(words: Sequence[str], text: str, *, may_differ: bool = False) -> list[Written]:
    """The tokens that spell the text, its whitespace included, or none if the words do not.

    With `may_differ`, a few words may be written otherwise, as "a lo" is written "allo".
    """
    places = _places(words, text, may_differ)
    tokens: list[Written] = []
    position = 0
    for offset, token in [*places, (len(text), None)] if places is not None else ():
        gap = text[position:offset]
        if tokens and gap.startswith(" "):
            tokens[-1], gap = tokens[-1]._replace(space=True), gap[1:]
        if gap:
            n_words = tokens[-1].end if tokens else 0
            tokens.append(Written(gap, n_words, n_words))
        if token:
            tokens.append(token)
            position = offset + len(token.text)
    return tokens


def _places(words: Sequence[str], text: str, may_differ: bool) -> list[tuple[int, Written]] | None:
    """Each written token as (offset, token), or None if the words do not spell the text."""
    places: list[tuple[int, Written]] = []
    index, offset = 0, _skip_space(text, 0)
    while index < len(words):
        token = Written(words[index], index, index + 1)
        if not text.startswith(token.text, offset):
            # Back up to the word's start: the "a" of "a lo" may have matched the start of "allo".
            while places and _is_inside_word(text, offset):
                offset, token = places.pop()
            found = next(_respellings(words, token.start, text, offset), None)
            if not may_differ or found is None or found.end <= index:
                return None
            token = found
        places.append((offset, token))
        index, offset = token.end, _skip_space(text, offset + len(token.text))
    return places if offset == len(text) else None


def _respellings(words: Sequence[str], start: int, text: str, offset: int) -> Iterator[Written]:
    """Ways to read the text's next token as some words, after which the two agree again."""
    if written := _WRITTEN_TOKEN.match(text, offset):
        after = _skip_space(text, written.end())
        for end in range(start + 1, min(start + _MOST_CONTRACTED_WORDS, len(words)) + 1):
            if text.startswith(words[end], after) if end < len(words) else after == len(text):
                yield Written(written[0], start, end)


def _skip_space(text: str, offset: int) -> int:
    return _SPACE.match(text, offset).end()  # type: ignore[union-attr]


def _is_inside_word(text: str, offset: int) -> bool:
    return 0 < offset < len(text) and text[offset - 1 : offset + 1].isalpha()


def _rewritten(sentence: Sentence, tokens: Sequence[Written]) -> Sentence:
    sources = [_source(sentence, token) for token in tokens]
    holders = [index for index, token in enumerate(tokens) for _ in range(token.start, token.end)]
    return replace(
        sentence,
        words=[token.text for token in tokens],
        spaces=[token.space for token in tokens],
        values={
            role: ["" if source is None else values[source] for source in sources]
            for role, values in sentence.values.items()
        },
        ents=sentence.ents and _moved(sentence.ents, holders),
        groups={
            key: _moved(spans, holders, may_overlap=key == SPANS.key)
            for key, spans in sentence.groups.items()
        },
        multiwords=[
            x._replace(start=holders[x.start], end=holders[x.end - 1] + 1)
            for x in sentence.multiwords
        ],
    )


def _source(sentence: Sentence, token: Written) -> int | None:
    """The word whose annotation the token takes."""
    if token.end - token.start < 2:
        return token.start if token.end > token.start else None
    words = sentence.words[token.start : token.end]
    tags = sentence.values.get("pos") or sentence.values.get("tag") or [""] * token.end
    return token.start + main_word(words, tags[token.start : token.end])


def _moved(
    spans: SpanAnnotation, holders: Sequence[int], may_overlap: bool = False
) -> SpanAnnotation:
    """The spans moved from words to tokens. In flat spans, the earlier keeps a shared token."""
    ranges: list[tuple[int, int, str]] = []
    for start, end, label in spans.ranges:
        free = ranges[-1][1] if ranges and not may_overlap else 0
        first, stop = max(holders[start], free), holders[end - 1] + 1
        if first < stop:
            ranges.append((first, stop, label))
    return SpanAnnotation(list(dict.fromkeys(ranges)), [holders[index] for index in spans.unknown])
