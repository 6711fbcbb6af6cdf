"""The pipeline that training starts from, and the data as that pipeline reads it."""

from dataclasses import replace
from typing import Any

import spacy
from spacy.language import Language

from ...annotation.layers import SENTENCES, SPANS, Layer
from ...corpora.in_memory import Data, InMemory
from ...corpora.options import ReadOptions
from ...errors import GuidedError, printable
from ...model.updating.retokenization import knows_script
from ...pipeline.base import layers_of
from ...storage.pipelines import load_pipeline
from ...tokenization import cuts
from ...tokenization.corpus_tokenizer import CorpusTokenizer
from ...tokenization.detokenization import lacks_text
from ...tokenization.tokenizer import CachingTokenizer, speed_up
from ...tokenization.unspaced_scripts import LANGUAGES, are_characters, language_of_script
from ..planning.plan import CHARACTER_TOKENIZER, CORPUS_TOKENIZER, OUR_TOKENIZER
from ..request import TrainRequest
from .corpus import Corpus, Split, names_of
from .language import likely_language
from .span_boundaries import survey

DEFAULT_LANGUAGE = "en"
_DOCS_SAMPLED, _CUTS_SHOWN = 50, 8
# These choose among the training files, and would make no sense of a dev or a test file.
_SELECTING_OPTIONS: dict[str, Any] = dict.fromkeys(["part", "files", "sections"])
Remarks = dict[str, str]


def read_corpus(request: TrainRequest) -> Corpus:
    base, lang = request.options.base, request.reading.lang
    reading = replace(request.reading, lang=None)
    remarks: Remarks = {}
    if base is not None:
        nlp = load_pipeline(base)
        if lang not in (None, nlp.lang):
            raise GuidedError(f"The base's language is '{nlp.lang}'. Leave out --lang.")
        training = Split.read("training", request.data, reading, nlp)
    else:
        nlp, training = _from_blank(lang, request.data, reading, remarks)
    layers = _layers(training, request, nlp)
    if base is None and any(layer.of_tokens for layer in layers):
        _follow_conventions(nlp, training, remarks)
    if base is None and _cut_tokens(nlp, training, layers, remarks) and training.needed_tokenizer:
        training = training.as_read_by(nlp)
    dev, test = (
        data and _read_other(role, data, replace(reading, **_SELECTING_OPTIONS), nlp, layers)
        for role, data in (("dev", request.dev), ("test", request.test))
    )
    return Corpus(nlp, layers, training, dev or None, test or None, remarks)


def _from_blank(
    lang: str | None, data: Data, reading: ReadOptions, remarks: Remarks
) -> tuple[Language, Split]:
    try:
        nlp, refusal = _blank(lang or DEFAULT_LANGUAGE), None
    except ImportError as error:
        advice = f"No tokenizer for --lang {lang}; xx suits any language with spaces. {error}"
        refusal = GuidedError(printable(advice))
        if lang not in LANGUAGES:
            raise refusal from None
        # The character tokenizer needs none of the packages that find words.
        nlp = _by_character(lang)
    training = Split.read("training", data, reading, nlp)
    tokens = [token.text for doc in training.docs[:_DOCS_SAMPLED] for token in doc]
    script = language_of_script("".join(tokens))
    if script and are_characters(tokens):
        better = _by_character(lang or script)
        remarks["Tokens"] = "one character each, as in the data"
    elif refusal and not script:
        raise refusal
    else:
        better = nlp if lang else _in_own_language(nlp, training, remarks)
        # A tokenizer by rules splits only at spaces and marks.
        if script and (refusal or isinstance(better.tokenizer, CachingTokenizer)):
            better = _by_character(lang or script)
            remarks.pop("Language", None)
            remarks["Tokens"] = (
                f"one character each, since the script has no spaces, and no tokenizer that finds "
                f"the words of '{better.lang}' is installed. --lang overrides the language."
            )
    return better, training if better is nlp else training.as_read_by(better)


def _in_own_language(default: Language, training: Split, remarks: Remarks) -> Language:
    items = training.data.items if isinstance(training.data, InMemory) else ()
    # English and xx prove nothing: people use them when they have not thought of the language.
    stated = {getattr(item, "lang_", "") for item in items} - {"", DEFAULT_LANGUAGE, "xx"}
    is_stated = len(stated) == 1
    lang = stated.pop() if is_stated else likely_language(training.docs)
    reason = "as the Docs have it" if is_stated else "by the look of the text"
    try:
        nlp = default if lang in (None, default.lang) else _blank(str(lang))
    except ImportError as error:
        nlp, lack = default, " ".join(str(error).split())
        reason = f"though the text looks like '{lang}', whose tokenizer is missing ({lack})"
    reason = reason if lang else "since the text's own is not clear"
    remarks["Language"] = f"'{nlp.lang}', {reason}. --lang overrides this."
    return nlp


def _blank(lang: str) -> Language:
    nlp = spacy.blank(lang)
    speed_up(nlp)
    if isinstance(nlp.tokenizer, CachingTokenizer):
        nlp.config["nlp"]["tokenizer"] = dict(OUR_TOKENIZER)
    return nlp


def _by_character(lang: Any) -> Language:
    return spacy.blank(lang, config={"nlp": {"tokenizer": CHARACTER_TOKENIZER}})


def _follow_conventions(nlp: Language, training: Split, remarks: Remarks) -> None:
    """Teach the tokenizer the data's own token conventions, since its tags are for those tokens."""
    if not isinstance(nlp.tokenizer, CachingTokenizer) or all(map(lacks_text, training.docs)):
        return
    tokenizer = CorpusTokenizer.like(nlp.tokenizer)
    tokenizer.learn(training.docs)
    if tokenizer.conventions:  # or else the plain one is quicker
        nlp.tokenizer, nlp.config["nlp"]["tokenizer"] = tokenizer, dict(CORPUS_TOKENIZER)
        remarks["Tokens"] = f"those of --lang {nlp.lang}, with the data's own conventions"


def _cut_tokens(nlp: Language, training: Split, layers: list[Layer], remarks: Remarks) -> bool:
    """Teach the tokenizer to cut where spans start or end. Returns whether it was changed."""
    names = [layer for layer in layers if layer.spec.finds_names]
    if not names or type(tokenizer := nlp.tokenizer) is not CachingTokenizer:
        return False
    if not knows_script(tokenizer, training.docs):
        return False
    words, in_spans, n_spans, misses = survey(training.docs, names[-1], tokenizer)
    needed = (gap for miss in misses for gap in miss.gaps)
    if not (learnt := cuts.learn(words, in_spans, needed, n_spans)):
        return False
    tokenizer.set_cuts([cut.pattern for cut in learnt])
    nlp.config["nlp"]["tokenizer"] = {**OUR_TOKENIZER, "cuts": tokenizer.cuts}
    shown = [f"{x.description} ({x.example}: {x.n_mended:,})" for x in learnt[:_CUTS_SHOWN]]
    more = f", and in {len(learnt) - len(shown):,} more places" * (len(learnt) > len(shown))
    remarks["Tokens"] = f"are also cut where spans start or end: {'; '.join(shown)}{more}"
    return True


def _layers(training: Split, request: TrainRequest, start: Language) -> list[Layer]:
    """The layers to learn. A base gets no new senter unasked, as that would change its labels."""
    wanted = request.options.wanted_layers
    ours = {layer for _, pipe in start.pipeline for layer in layers_of(pipe)}
    keeps_sentences = request.options.base and SENTENCES not in ours and not wanted
    layers = [x for x in training.layers(wanted) if x != SENTENCES or not keeps_sentences]
    goes_on_with_spans = SPANS in ours and SPANS in training.items and not wanted
    return list(dict.fromkeys([*layers, SPANS])) if goes_on_with_spans else layers


def _read_other(
    role: str, data: Data, reading: ReadOptions, nlp: Language, layers: list[Layer]
) -> Split:
    split = Split.read(role, data, reading, nlp)
    if not (set(layers) - {SENTENCES} or {SENTENCES}) & set(split.items):
        raise GuidedError(printable(f"{split.name}: has no labels for {names_of(layers)}."))
    return split
