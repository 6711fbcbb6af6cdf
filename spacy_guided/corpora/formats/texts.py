"""From texts with spans to sentences."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import chain
from typing import Any

import spacy
from spacy.attrs import SPACY
from spacy.parts_of_speech import IDS as UNIVERSAL_POS
from spacy.tokens import Doc

from ...annotation.layers import SPANS
from ...errors import CorpusError, quote
from ...tokenization.detokenization import words_of
from ...tokenization.tokenizer import speed_up
from ...tokenization.unspaced_scripts import character_cuts
from ..diagnostics import BadRecord, Severity
from ..input_file import InputFile, Place
from ..label_numbers import names_of_numbers
from ..schemes import OVERLAPPING, RESPELLED, spelling_key
from ..sentences import Sentence
from ..surface_text import find_in_text, spelled
from .alignment import align, split_tokens, token_offsets
from .cells import FEATURES
from .item_types import Mark, MarkedText, checked_string
from .repairs import SpanRepairer, Warn, joined

Tokenizer = Callable[[str], Doc]
_FITS_ROLE: dict[str, Callable[[str], Any]] = {
    "tag": bool,
    "pos": UNIVERSAL_POS.__contains__,
    "morph": lambda value: value == "_" or FEATURES.fullmatch(value),
    "lemma": bool,
}


def lazy_tokenizer(lang: str) -> Tokenizer:
    """A tokenizer loaded on first use: most formats need none, and some need extra packages."""

    @cache
    def load() -> Tokenizer:
        try:
            nlp = spacy.blank(lang)
        except ImportError as error:
            raise CorpusError(f"No tokenizer for --lang {quote(lang)}: {error}") from None
        speed_up(nlp)
        return nlp.tokenizer

    return lambda text: load()(text)


class TextReader:
    def __init__(
        self,
        file: InputFile,
        tokenizer: Tokenizer,
        labels: Counter[str],
        names: set[str],
        answers: dict[str, list[Mark]],
    ) -> None:
        self._file, self._tokenizer, self._labels, self._answers = file, tokenizer, labels, answers
        self._repairs = file.options.allowed_repairs
        self._mender = SpanRepairer(file.options.offsets or "characters", self._repairs, names)

    @cached_property
    def _names_of_numbers(self) -> dict[str, str]:
        file, labels = self._file, self._labels.keys() - {""}
        stored = (file.label_names[x] for x in file.options.spans_fields if x in file.label_names)
        names = names_of_numbers(file, labels, file.options.names or next(stored, None))
        if not names and labels and all(map(str.isdigit, labels)):
            problem = "Files whose labels are numbers, kept as they are (see --label-names)"
            file.diagnostics.warn(problem, file.name, harm=Severity.DOUBT)
        return names

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {spelling_key(label): label for label, _ in self._labels.most_common()[::-1]}

    def _named(self, text: str, marks: list[Mark], warn: Warn) -> list[Mark]:
        if numbers := self._names_of_numbers:
            named = ((mark, numbers.get(mark.label, "")) for mark in marks)
            marks = [x._replace(label=y, is_doubtful=x.is_doubtful or not y) for x, y in named]
        elif "respell" in self._repairs:
            written, spellings = marks, self._spellings
            marks = [x._replace(label=spellings.get(spelling_key(x.label), x.label)) for x in marks]
            if marks != written:
                warn(RESPELLED)
        if "join" in self._repairs and marks:
            warn("Records whose spans have labels such as B-X and I-X, joined into whole spans")
            marks = list(joined(text, marks))
        return marks

    def read(self, number: Place, record: MarkedText) -> Sentence | None:
        warn, text = partial(self._file.warn, number), record.text
        if record.is_partial:
            record = replace(record, marks=self._answers.pop(text, None))
            if record.marks is None:
                return None
            if all(mark.is_doubtful for mark in record.marks):
                warn("Records skipped as rejected or ignored", harm=Severity.LOSS)
                return None
            warn("Texts with yes-or-no answers, whose other words are left unannotated")
        else:
            _tell_of_doubtful(record.marks or [], warn)
        sentence = _given_tokens(record.tokens, text) if record.tokens else self._tokenised(text)
        edges = {offset for offsets in token_offsets(sentence) for offset in offsets}
        marks, *grouped = (
            self._mender.placed(record, own or [], edges, warn)
            for own in (record.marks, *record.groups.values())
        )
        marks = self._named(text, marks, warn)
        certain = [mark for mark in chain(marks, *grouped) if not mark.is_doubtful]
        if cuts := {offset for mark in certain for offset in mark[:2]} - edges:
            warn("Tokens split where a span starts or ends inside them", len(cuts))
            sentence = split_tokens(sentence, sorted(cuts))
        _place(sentence, record, marks, dict(zip(record.groups, grouped, strict=True)), warn)
        if record.marks is None and not sentence.values and not sentence.groups:
            warn(
                "Records left unannotated because they have no spans or labels", harm=Severity.LOSS
            )
        sentence.starts_doc = record.starts_doc
        sentence.spaces = None if record.words else sentence.spaces
        return sentence

    def _tokenised(self, text: str) -> Sentence:
        doc = self._tokenizer(text)
        words, spaces = words_of(doc), doc.to_array(SPACY).astype(bool).tolist()
        if spelled(words, spaces) != text:
            raise BadRecord("the tokenizer changes this text, so offsets cannot be placed.")
        sentence = Sentence(words, spaces)
        cuts = [] if text.isascii() else character_cuts(text, doc.lang_)
        return split_tokens(sentence, cuts) if cuts else sentence


def _tell_of_doubtful(marks: list[Mark], warn: Warn) -> None:
    if n_rejected := sum(mark.is_doubtful and not mark.piece for mark in marks):
        warn("Spans that are rejected or unlabelled, left unannotated", n_rejected)
    if n_in_pieces := sum(mark.piece == 1 for mark in marks):
        problem = "Spans in several pieces, which can be neither learnt nor scored"
        warn(problem, n_in_pieces, Severity.LOSS)


def _place(
    sentence: Sentence,
    record: MarkedText,
    marks: list[Mark],
    groups: dict[str, list[Mark]],
    warn: Warn,
) -> None:
    """Set the sentence's entities and span groups."""
    others: list[tuple[int, int, str]] = []
    if record.marks is not None:
        sentence.ents, others = align(sentence, marks, record.is_partial)
        if others:
            warn(OVERLAPPING, len(others))
        if len(sentence.ents.unknown) < len(sentence.words):
            sentence.keep_all_spans(others)
    for key, own in groups.items():
        flat, overlapped = align(sentence, own)
        if key == SPANS.key:
            sentence.keep_all_spans([*others, *flat.ranges, *overlapped])
            continue
        sentence.groups[key] = flat
        if overlapped:
            problem = "Spans that overlap a longer or earlier one, left unannotated"
            warn(problem, len(overlapped), Severity.LOSS)


def _given_tokens(tokens: Any, text: str) -> Sentence:
    if not isinstance(tokens, list):
        raise BadRecord("'tokens' is not a list.")
    words = [checked_string(_word(token, text), "a token's text") for token in tokens]
    # spaCy's get_words_and_spaces does this in quadratic time.
    found = find_in_text([word.strip() for word in words if word.strip()], text)
    if not found:
        raise BadRecord("'tokens' do not spell 'text'.")
    solid = [token for token, word in zip(tokens, words, strict=True) if word.strip()]
    values = {
        role: [column[token.start] if token.end > token.start else "" for token in found]
        for role, column in _token_labels(solid).items()
    }
    return Sentence([token.text for token in found], [token.space for token in found], values)


def _word(token: Any, text: str) -> Any:
    match token:
        case {"text": word}:
            return word
        case {"start": int(start), "end": int(end)}:  # as `Doc.to_json` has it
            return text[start:end]
    return token


def _token_labels(tokens: list[Any]) -> dict[str, list[str]]:
    """The tokens' labels by role. A key counts only if all values fit, as tools reuse the names."""
    labels = {}
    for role, fits in _FITS_ROLE.items():
        column = [token.get(role, "") if isinstance(token, dict) else "" for token in tokens]
        if any(column) and all(isinstance(x, str) and (not x or fits(x)) for x in column):
            labels[role] = [checked_string(label, f"a token's {role}") for label in column]
    return labels
