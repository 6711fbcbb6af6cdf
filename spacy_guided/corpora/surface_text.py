"""Aligning a sentence's words with its original text, to restore contractions and whitespace."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..annotation.layers import SPANS
from ..tokenization.contractions import main_word_index
from ..tokenization.unspaced_scripts import guess_spaces, is_mostly_unspaced
from .input_file import InputFile, LineRef
from .sentences import Sentence, SpanAnnotation

TEXT_COMMENT = re.compile(r"#\s*text\s*=(.*)")
_MAX_CONTRACTED_WORDS = 4
_SPACE = re.compile(r"\s*")
_SURFACE_TOKEN = re.compile(r"\w+['’]?|\S")


class SurfaceToken(NamedTuple):
    """A token of the original text, which covers the sentence's words from `start` to `end`.

    A contraction covers several words, and a whitespace token covers none.
    """

    text: str
    start: int
    end: int
    space: bool = False


class TextComment(NamedTuple):
    """The original text of a sentence, from a `# text = ...` line, and that line's number."""

    line_number: LineRef
    text: str


def merge_contractions(sentence: Sentence, contractions: Iterable[SurfaceToken]) -> Sentence:
    """A copy of the sentence with each contraction's words merged, as "de el" becomes "del"."""
    spaces = sentence.spaces or [True] * len(sentence.words)
    tokens = [SurfaceToken(word, i, i + 1, spaces[i]) for i, word in enumerate(sentence.words)]
    for token in sorted(contractions, key=lambda token: -token.start):
        tokens[token.start : token.end] = [token._replace(space=spaces[token.end - 1])]
    return _retokenize(sentence, tokens)


def apply_text_comment(file: InputFile, sentence: Sentence, comment: TextComment) -> Sentence:
    """The sentence with the tokens and spacing of its `# text` line. Warns if they conflict."""
    text = comment.text.strip()
    if sentence.spaces and text_from_words(sentence.words, sentence.spaces).strip() == text:
        return sentence
    tokens = align_text(sentence.words, text, not file.options.split_contractions)
    if not tokens:
        file.warn(comment.line_number, "Lines of '# text' that the words do not spell, not used")
        n_found = sum(word.casefold() in text.casefold() for word in sentence.words)
        # A short text may be an id, such as "Sentence: 1".
        is_prose = text.count(" ") > 2 or is_mostly_unspaced(text)
        is_mismatch = is_prose and 2 * n_found < len(sentence.words)
        return replace(sentence, mismatched_text=text if is_mismatch else "")
    tokens[-1] = tokens[-1]._replace(space=sentence.spaces[-1] if sentence.spaces else True)
    return _retokenize(sentence, tokens)


def guess_missing_spaces(document: list[Sentence]) -> list[Sentence]:
    """Guess the spacing, in place, of Chinese, Japanese or Thai tokens that have no text."""
    textless = [sentence for sentence in document if sentence.spaces is None]
    if is_mostly_unspaced("".join("".join(sentence.words) for sentence in textless)):
        for sentence in textless:
            sentence.spaces = guess_spaces(sentence.words)
    return document


def text_from_words(words: Sequence[str], spaces: Sequence[bool]) -> str:
    """Join words into a text, with a space after each word for which `spaces` is true."""
    return "".join([x + " " if space else x for x, space in zip(words, spaces, strict=True)])


def align_text(words: Sequence[str], text: str, may_contract: bool = False) -> list[SurfaceToken]:
    """Align words with a text.

    may_contract (bool): Whether a few words may be written as one, as "a lo" is "allo".
    RETURNS (list[SurfaceToken]): The text's tokens, including extra whitespace, or an empty list
        if the words do not match the text.
    """
    if (located := _locate_tokens(words, text, may_contract)) is None:
        return []
    tokens: list[SurfaceToken] = []
    position = 0
    for offset, token in [*located, (len(text), None)]:
        gap = text[position:offset]
        if tokens and gap.startswith(" "):
            tokens[-1], gap = tokens[-1]._replace(space=True), gap[1:]
        if gap:
            n_words = tokens[-1].end if tokens else 0
            tokens.append(SurfaceToken(gap, n_words, n_words))
        if token:
            tokens.append(token)
            position = offset + len(token.text)
    return tokens


def _locate_tokens(
    words: Sequence[str], text: str, may_contract: bool
) -> list[tuple[int, SurfaceToken]] | None:
    """Each token of the text as (character offset, token), or None if the words do not match."""
    located: list[tuple[int, SurfaceToken]] = []
    index, offset = 0, _skip_space(text, 0)
    while index < len(words):
        token = SurfaceToken(words[index], index, index + 1)
        if not text.startswith(token.text, offset):
            # Back up to the word's start: the "a" of "a lo" may have matched the start of "allo".
            while located and _is_inside_word(text, offset):
                offset, token = located.pop()
            contraction = next(_find_contractions(words, token.start, text, offset), None)
            if not may_contract or contraction is None or contraction.end <= index:
                return None
            token = contraction
        located.append((offset, token))
        index, offset = token.end, _skip_space(text, offset + len(token.text))
    return located if offset == len(text) else None


def _find_contractions(
    words: Sequence[str], start: int, text: str, offset: int
) -> Iterator[SurfaceToken]:
    """Yield each way to read the next token as a contraction, after which the words match again."""
    if match := _SURFACE_TOKEN.match(text, offset):
        after = _skip_space(text, match.end())
        for end in range(start + 1, min(start + _MAX_CONTRACTED_WORDS, len(words)) + 1):
            if text.startswith(words[end], after) if end < len(words) else after == len(text):
                yield SurfaceToken(match[0], start, end)


def _skip_space(text: str, offset: int) -> int:
    return _SPACE.match(text, offset).end()  # type: ignore[union-attr]


def _is_inside_word(text: str, offset: int) -> bool:
    return 0 < offset < len(text) and text[offset - 1 : offset + 1].isalpha()


def _retokenize(sentence: Sentence, tokens: Sequence[SurfaceToken]) -> Sentence:
    """A copy of the sentence with these tokens, and with its annotation moved onto them."""
    sources = [_main_word_index(sentence, token) for token in tokens]
    token_of = [i for i, token in enumerate(tokens) for _ in range(token.start, token.end)]
    return replace(
        sentence,
        words=[token.text for token in tokens],
        spaces=[token.space for token in tokens],
        values={
            role: ["" if source is None else values[source] for source in sources]
            for role, values in sentence.values.items()
        },
        ents=sentence.ents and _remap_spans(sentence.ents, token_of, nested=False),
        groups={k: _remap_spans(x, token_of, k == SPANS.key) for k, x in sentence.groups.items()},
        multiwords=[
            x._replace(start=token_of[x.start], end=token_of[x.end - 1] + 1)
            for x in sentence.multiwords
        ],
    )


def _main_word_index(sentence: Sentence, token: SurfaceToken) -> int | None:
    """The index of the word whose annotation a token takes, or None for a whitespace token."""
    if token.end - token.start < 2:
        return token.start if token.end > token.start else None
    words = sentence.words[token.start : token.end]
    tags = sentence.values.get("pos") or sentence.values.get("tag") or [""] * token.end
    return token.start + main_word_index(words, tags[token.start : token.end])


def _remap_spans(spans: SpanAnnotation, token_of: list[int], nested: bool) -> SpanAnnotation:
    """Map spans from word indices to token indices.

    token_of (list[int]): The index of each word's token.
    nested (bool): Whether spans may overlap. If not, the earlier span keeps a shared token.
    """
    ranges: list[tuple[int, int, str]] = []
    for start, end, label in spans.ranges:
        free = ranges[-1][1] if ranges and not nested else 0
        first, stop = max(token_of[start], free), token_of[end - 1] + 1
        if first < stop:
            ranges.append((first, stop, label))
    return SpanAnnotation(list(dict.fromkeys(ranges)), [token_of[i] for i in spans.unknown])
