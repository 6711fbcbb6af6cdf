"""Reading a run's data, and creating the blank or base pipeline that training starts from."""

from dataclasses import replace
from typing import Any

import spacy
from spacy.language import Language

from ...annotation.layers import SENTENCES, SPANS, Layer
from ...corpora.in_memory import CorpusInput, InMemoryCorpus
from ...corpora.options import ReadOptions
from ...errors import GuidedError, printable
from ...model.updating.retokenization import tokenizer_fits_gold
from ...pipeline.base import layers_of
from ...storage.pipelines import load_pipeline
from ...tokenization import cuts
from ...tokenization.corpus_tokenizer import CorpusTokenizer
from ...tokenization.detokenization import lacks_text
from ...tokenization.tokenizer import CachingTokenizer, speed_up_tokenizer
from ...tokenization.unspaced_scripts import UNSPACED_LANGS, are_single_chars, language_of_script
from ..planning.plan import CACHING_TOKENIZER, CHARACTER_TOKENIZER, CORPUS_TOKENIZER
from ..request import TrainRequest
from .corpus import Corpus, Split, layer_names
from .language import detect_language
from .span_boundaries import measure_boundaries

DEFAULT_LANGUAGE = "en"
_N_DOCS_FOR_SCRIPT_DETECTION, _MAX_CUTS_SHOWN = 50, 8
# These options select among the training files, so they are unset for dev and test files.
_TRAINING_ONLY_OPTIONS: dict[str, Any] = dict.fromkeys(["part", "files", "sections"])
Notes = dict[str, str]  # lines to print, by subject


def read_corpus(request: TrainRequest) -> Corpus:
    """Read the training, dev and test data, and choose the language, tokenizer and annotation."""
    assert request.data is not None
    base, lang = request.options.base, request.reading.lang
    reading = replace(request.reading, lang=None)
    notes: Notes = {}
    if base is not None:
        nlp = load_pipeline(base)
        if lang not in (None, nlp.lang):
            raise GuidedError(f"The base's language is '{nlp.lang}'. Leave out --lang.")
        training = Split.read("training", request.data, reading, nlp)
    else:
        nlp, training = read_with_blank_pipeline(lang, request.data, reading, notes)
    if (types := reading.type_map) and not request.options.teacher and training.is_gold:
        types.check_known(training.diagnostics.original_types, training.name)
    layers = _choose_layers(training, request, nlp)
    if base is None and any(layer.is_token_level for layer in layers):
        _learn_token_conventions(nlp, training, notes)
    if base is None and _learn_cuts(nlp, training, layers, notes) and training.needed_tokenizer:
        training = training.reread_with(nlp)
    reading = held_out_reading(reading)
    dev = _read_held_out("dev", request.dev, reading, nlp, layers) if request.dev else None
    test = _read_held_out("test", request.test, reading, nlp, layers) if request.test else None
    return Corpus(nlp, layers, training, dev, test, notes)


def held_out_reading(reading: ReadOptions) -> ReadOptions:
    """Return the options for dev and test data, which are read with the pipeline's tokenizer."""
    return replace(reading, lang=None, **_TRAINING_ONLY_OPTIONS)


def read_with_blank_pipeline(
    lang: str | None, data: CorpusInput, reading: ReadOptions, notes: Notes
) -> tuple[Language, Split]:
    """Read the training data, and create a blank pipeline that suits its language and script."""
    try:
        nlp, tokenizer_error = _blank_pipeline(lang or DEFAULT_LANGUAGE), None
    except ImportError as error:
        advice = f"No tokenizer for --lang {lang}; xx suits any language with spaces. {error}"
        tokenizer_error = GuidedError(printable(advice))
        if lang not in UNSPACED_LANGS:
            raise tokenizer_error from None
        nlp = _character_pipeline(lang)  # which needs no word segmentation package
    training = Split.read("training", data, reading, nlp)
    words = [token.text for doc in training.docs[:_N_DOCS_FOR_SCRIPT_DETECTION] for token in doc]
    script = language_of_script("".join(words))
    if script and are_single_chars(words):
        chosen = _character_pipeline(lang or script)
        notes["Tokens"] = "one character each, as in the data"
    elif tokenizer_error and not script:
        raise tokenizer_error
    else:
        chosen = nlp if lang else _pipeline_for_detected_language(nlp, training, notes)
        # A rule-based tokenizer splits only at spaces and punctuation.
        if script and (tokenizer_error or isinstance(chosen.tokenizer, CachingTokenizer)):
            chosen = _character_pipeline(lang or script)
            notes.pop("Language", None)
            notes["Tokens"] = (
                f"one character each, since the script has no spaces, and no tokenizer that finds "
                f"the words of '{chosen.lang}' is installed. --lang overrides the language."
            )
    return chosen, training if chosen is nlp else training.reread_with(chosen)


def _pipeline_for_detected_language(default: Language, training: Split, notes: Notes) -> Language:
    items = training.data.items if isinstance(training.data, InMemoryCorpus) else ()
    # English and xx prove nothing: people use them when they have not thought of the language.
    stated = {getattr(item, "lang_", "") for item in items} - {"", DEFAULT_LANGUAGE, "xx"}
    is_stated = len(stated) == 1
    lang = stated.pop() if is_stated else detect_language(training.docs)
    reason = "as the Docs have it" if is_stated else "by the look of the text"
    try:
        nlp = default if lang in (None, default.lang) else _blank_pipeline(str(lang))
    except ImportError as error:
        nlp, cause = default, " ".join(str(error).split())
        reason = f"though the text looks like '{lang}', whose tokenizer is missing ({cause})"
    reason = reason if lang else "since the text's own is not clear"
    notes["Language"] = f"'{nlp.lang}', {reason}. --lang overrides this."
    return nlp


def _blank_pipeline(lang: str) -> Language:
    nlp = spacy.blank(lang)
    speed_up_tokenizer(nlp)
    if isinstance(nlp.tokenizer, CachingTokenizer):
        nlp.tokenizer.split_invisible = True
        nlp.config["nlp"]["tokenizer"] = dict(CACHING_TOKENIZER)
    return nlp


def _character_pipeline(lang: str) -> Language:
    """Create a blank pipeline whose tokenizer makes one token of each character."""
    return spacy.blank(lang, config={"nlp": {"tokenizer": CHARACTER_TOKENIZER}})


def _learn_token_conventions(nlp: Language, training: Split, notes: Notes) -> None:
    """Adapt the tokenizer to the corpus's tokenisation, since the tags are for those tokens."""
    if not isinstance(nlp.tokenizer, CachingTokenizer) or all(map(lacks_text, training.docs)):
        return
    tokenizer = CorpusTokenizer.from_tokenizer(nlp.tokenizer)
    tokenizer.learn(training.docs)
    if tokenizer.conventions:  # with none, the current tokenizer is faster
        nlp.tokenizer, nlp.config["nlp"]["tokenizer"] = tokenizer, dict(CORPUS_TOKENIZER)
        notes["Tokens"] = f"those of --lang {nlp.lang}, with the data's own conventions"


def _learn_cuts(nlp: Language, training: Split, layers: list[Layer], notes: Notes) -> bool:
    """Add tokenizer rules that split tokens where gold spans start or end inside them.

    RETURNS (bool): Whether the tokenizer was changed.
    """
    span_layers = [layer for layer in layers if layer.spec.finds_names]
    if not span_layers or type(tokenizer := nlp.tokenizer) is not CachingTokenizer:
        return False
    if not tokenizer_fits_gold(tokenizer, training.docs):
        return False
    words, in_spans, n_spans, misses = measure_boundaries(training.docs, span_layers[-1], tokenizer)
    needed = (gap for miss in misses for gap in miss.gaps)
    if not (rules := cuts.learn_cuts(words, in_spans, needed, n_spans)):
        return False
    tokenizer.set_cuts([cut.pattern for cut in rules])
    nlp.config["nlp"]["tokenizer"] = {**CACHING_TOKENIZER, "cuts": tokenizer.cuts}
    shown = [f"{x.description} ({x.example}: {x.n_repaired:,})" for x in rules[:_MAX_CUTS_SHOWN]]
    more = f", and in {len(rules) - len(shown):,} more places" if len(rules) > len(shown) else ""
    notes["Tokens"] = f"are also cut where spans start or end: {'; '.join(shown)}{more}"
    return True


def _choose_layers(training: Split, request: TrainRequest, start: Language) -> list[Layer]:
    """Choose the kinds of annotation to learn.

    A base pipeline gets a new senter only on request, since that would change its labels.
    """
    wanted = request.options.requested_layers
    in_base = {layer for _, pipe in start.pipeline for layer in layers_of(pipe)}
    keeps_sentences = request.options.base and SENTENCES not in in_base and not wanted
    layers = [x for x in training.layers_to_learn(wanted) if x != SENTENCES or not keeps_sentences]
    continues_spans = SPANS in in_base and SPANS in training.items and not wanted
    return list(dict.fromkeys([*layers, SPANS])) if continues_spans else layers


def _read_held_out(
    role: str, data: CorpusInput, reading: ReadOptions, nlp: Language, layers: list[Layer]
) -> Split:
    """Read the dev or test data, and refuse it if it has none of the annotation being learnt."""
    split = Split.read(role, data, reading, nlp)
    if not (set(layers) - {SENTENCES} or {SENTENCES}) & set(split.items):
        raise GuidedError(printable(f"{split.name}: has no labels for {layer_names(layers)}."))
    return split
