"""Converting texts with span offsets to tokenized sentences."""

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
from ...tokenization.tokenizer import speed_up_tokenizer
from ...tokenization.unspaced_scripts import character_cuts
from ..diagnostics import BadRecord, Severity
from ..input_file import InputFile, LineRef
from ..label_numbers import name_integer_labels
from ..schemes import OVERLAP_WARNING, RESPELLED_WARNING, spelling_key
from ..sentences import Sentence
from ..surface_text import align_text, text_from_words
from .alignment import align_spans, split_tokens, token_offsets
from .cells import MORPH_FEATURES
from .item_types import AnnotatedText, ItemStats, SpansByKey, TextSpan, check_string
from .repairs import SpanRepairer, Warn, join_iob_pieces

Tokenizer = Callable[[str], Doc]
_IS_VALID_FOR_ROLE: dict[str, Callable[[str], Any]] = {
    "tag": bool,
    "pos": UNIVERSAL_POS.__contains__,
    "morph": lambda value: value == "_" or MORPH_FEATURES.fullmatch(value),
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
        speed_up_tokenizer(nlp)
        return nlp.tokenizer

    return lambda text: load()(text)


class OffsetSpanReader:
    """Tokenizes a file's annotated texts, and aligns their spans with the tokens."""

    def __init__(self, file: InputFile, tokenizer: Tokenizer, stats: ItemStats) -> None:
        self._file, self._tokenizer, self._stats = file, tokenizer, stats
        self._repairs, unit = file.options.allowed_repairs, file.options.offsets or "characters"
        self._repairer = SpanRepairer(unit, self._repairs, stats.span_texts)

    @cached_property
    def _label_names(self) -> dict[str, str]:
        """The name for each numeric span label. Empty unless the labels are named numbers."""
        file, labels = self._file, self._stats.labels.keys() - {""}
        stored = (file.label_names[x] for x in file.options.spans_fields if x in file.label_names)
        names = name_integer_labels(
            file, labels, file.options.label_name_list or next(stored, None)
        )
        if not names and labels and all(map(str.isdigit, labels)):
            problem = "Files whose labels are numbers, kept as they are (see --label-names)"
            file.diagnostics.warn(problem, file.name, severity=Severity.SUSPECT)
        return names

    @cached_property
    def _commonest_spellings(self) -> dict[str, str]:
        return {spelling_key(label): label for label, _ in self._stats.labels.most_common()[::-1]}

    def _normalize_labels(self, text: str, spans: list[TextSpan], warn: Warn) -> list[TextSpan]:
        """Name numeric span labels or unify their spellings, and join B-/I- span pieces."""
        if names := self._label_names:
            named = ((span, names.get(span.label, "")) for span in spans)
            spans = [x._replace(label=y, is_uncertain=x.is_uncertain or not y) for x, y in named]
        elif "respell" in self._repairs:
            original, spellings = spans, self._commonest_spellings
            spans = [x._replace(label=spellings.get(spelling_key(x.label), x.label)) for x in spans]
            if spans != original:
                warn(RESPELLED_WARNING)
        if "join" in self._repairs and spans:
            warn("Records whose spans have labels such as B-X and I-X, joined into whole spans")
            spans = join_iob_pieces(text, spans)
        return spans

    def read(self, place: LineRef, record: AnnotatedText) -> Sentence | None:
        """Convert one annotated text to a sentence. None if the record is to be skipped."""
        warn, text = partial(self._file.warn, place), record.text
        if record.is_partial:
            record = replace(record, spans=self._stats.binary_spans.pop(text, None))
            if record.spans is None:
                return None
            if all(span.is_uncertain for span in record.spans):
                warn("Records skipped as rejected or ignored", severity=Severity.LOSS)
                return None
            warn("Texts with yes-or-no answers, whose other words are left unannotated")
        else:
            _warn_of_uncertain_spans(record.spans or [], warn)
        sentence = _align_tokens(record.tokens, text) if record.tokens else self._tokenize(text)
        edges = {offset for offsets in token_offsets(sentence) for offset in offsets}
        spans, *grouped = (
            self._repairer.resolve_offsets(record, group or [], edges, warn)
            for group in (record.spans, *record.groups.values())
        )
        spans = self._normalize_labels(text, spans, warn)
        certain = [span for span in chain(spans, *grouped) if not span.is_uncertain]
        if cuts := {offset for span in certain for offset in span[:2]} - edges:
            warn("Tokens split where a span starts or ends inside them", len(cuts))
            sentence = split_tokens(sentence, sorted(cuts))
        _set_spans(sentence, record, spans, dict(zip(record.groups, grouped, strict=True)), warn)
        if record.spans is None and not sentence.values and not sentence.groups:
            problem = "Records left unannotated because they have no spans or labels"
            warn(problem, severity=Severity.LOSS)
        sentence.starts_doc = record.starts_doc
        sentence.spaces = None if record.words else sentence.spaces
        return sentence

    def _tokenize(self, text: str) -> Sentence:
        doc = self._tokenizer(text)
        words, spaces = words_of(doc), doc.to_array(SPACY).astype(bool).tolist()
        if text_from_words(words, spaces) != text:
            raise BadRecord("the tokenizer changes this text, so offsets cannot be placed.")
        sentence = Sentence(words, spaces)
        cuts = [] if text.isascii() else character_cuts(text, doc.lang_)
        return split_tokens(sentence, cuts) if cuts else sentence


def _warn_of_uncertain_spans(spans: list[TextSpan], warn: Warn) -> None:
    if n_rejected := sum(span.is_uncertain and not span.piece for span in spans):
        warn("Spans that are rejected or unlabelled, left unannotated", n_rejected)
    if n_in_pieces := sum(span.piece == 1 for span in spans):
        problem = "Spans in several pieces, which can be neither learnt nor scored"
        warn(problem, n_in_pieces, Severity.LOSS)


def _set_spans(
    sentence: Sentence, item: AnnotatedText, spans: list[TextSpan], groups: SpansByKey, warn: Warn
) -> None:
    """Set a sentence's entities and span groups from spans in character offsets."""
    others: list[tuple[int, int, str]] = []
    if item.spans is not None:
        sentence.ents, others = align_spans(sentence, spans, item.is_partial)
        if others:
            warn(OVERLAP_WARNING, len(others))
        if len(sentence.ents.unknown) < len(sentence.words):
            sentence.set_all_spans(others)
    for key, group in groups.items():
        flat, overlapped = align_spans(sentence, group)
        if key == SPANS.key:
            sentence.set_all_spans([*others, *flat.ranges, *overlapped])
            continue
        sentence.groups[key] = flat
        if overlapped:
            problem = "Spans that overlap a longer or earlier one, left unannotated"
            warn(problem, len(overlapped), Severity.LOSS)


def _align_tokens(tokens: Any, text: str) -> Sentence:
    """Build a sentence from the tokens that a record supplies, by locating them in its text."""
    if not isinstance(tokens, list):
        raise BadRecord("'tokens' is not a list.")
    words = [check_string(_token_text(token, text), "a token's text") for token in tokens]
    # spaCy's get_words_and_spaces does this in quadratic time.
    aligned = align_text([word.strip() for word in words if word.strip()], text)
    if not aligned:
        raise BadRecord("'tokens' do not spell 'text'.")
    non_space = [token for token, word in zip(tokens, words, strict=True) if word.strip()]
    values = {
        role: [column[token.start] if token.end > token.start else "" for token in aligned]
        for role, column in _token_labels(non_space).items()
    }
    return Sentence([token.text for token in aligned], [token.space for token in aligned], values)


def _token_text(token: Any, text: str) -> Any:
    match token:
        case {"text": word}:
            return word
        case {"start": int(start), "end": int(end)}:  # the format of `Doc.to_json`
            return text[start:end]
    return token


def _token_labels(tokens: list[Any]) -> dict[str, list[str]]:
    """Collect the tags, POS, morphology and lemmas from token dicts.

    A key is read only if all its values are valid, since tools use the same names for other data.
    """
    labels = {}
    for role, is_valid in _IS_VALID_FOR_ROLE.items():
        column = [token.get(role, "") if isinstance(token, dict) else "" for token in tokens]
        if any(column) and all(isinstance(x, str) and (not x or is_valid(x)) for x in column):
            labels[role] = [check_string(label, f"a token's {role}") for label in column]
    return labels
