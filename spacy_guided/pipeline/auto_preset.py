"""The preset `auto`: a component chooses its templates, and the settings that go with them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from spacy.tokens import Doc
from spacy.training import Example

from .. import defaults
from ..annotation.layers import LAYERS, Layer
from ..defaults import ModelSettings
from ..tokenization.unspaced_scripts import are_single_chars, language_of_script

N_SAMPLED_TOKENS = 2000


@dataclass
class DataProfile:
    """What the choice of features depends on: the available resources, and the data's size.

    layers (Sequence[Layer]): The kinds of annotation that the component learns.
    has_tables (bool): Whether spacy-lookups-data is installed with word tables for the language.
    has_input_layer (bool): Whether the Docs will have the tags that a chunker reads.
    """

    layers: Sequence[Layer]
    has_tables: bool
    has_vectors: bool
    has_input_layer: bool = True
    n_spans: int = 0
    doc_lengths: list[int] = field(default_factory=list)
    first_tokens: list[str] = field(default_factory=list)
    # How often each word is inside a span, and the words outside. Large data is not counted whole.
    span_words: Counter[int] = field(default_factory=Counter)
    other_words: set[int] = field(default_factory=set)

    def add(self, gold: Doc) -> None:
        """Count the tokens and spans of one gold Doc."""
        self.doc_lengths.append(len(gold))
        self.first_tokens += (x.text for x in gold[: N_SAMPLED_TOKENS - len(self.first_tokens)])
        if self.layers[-1].spec.finds_names and self.has_few_spans:
            spans = max((list(layer.spans_of(gold)) for layer in self.layers), key=len)
            self.n_spans += len(spans)
            words = gold.to_array("LOWER").tolist()
            inside = {index for span in spans for index in range(span.start, span.end)}
            self.span_words.update(words[index] for index in inside)
            self.other_words.update(x for index, x in enumerate(words) if index not in inside)

    def counting(self, examples: Iterable[Example]) -> Iterator[Example]:
        """Yield the examples and count each, so that a corpus reader need not run twice."""
        for example in examples:
            if isinstance(example, Example):  # the caller reports anything else
                self.add(example.reference)
            yield example

    @property
    def has_long_docs(self) -> bool:
        """Whether the average token is in a long Doc, however many one-sentence Docs there are."""
        lengths = self.doc_lengths
        return sum(n * n for n in lengths) >= defaults.MIN_ARTICLE_TOKENS * max(sum(lengths), 1)

    @property
    def character_language(self) -> str | None:
        """The language of a script without spaces, if the tokens are its single characters."""
        lang = language_of_script("".join(self.first_tokens))
        return lang if lang and are_single_chars(self.first_tokens) else None

    @property
    def has_few_spans(self) -> bool:
        return self.n_spans < defaults.SMALL_DATA_SPANS

    @property
    def unseen_share(self) -> float:
        """The Good-Turing estimate of the share of a new span's words that no gold span has."""
        n_seen_once = sum(count == 1 for count in self.span_words.values())
        return n_seen_once / max(self.span_words.total(), 1)


def choose_model(profile: DataProfile, with_document: bool = True) -> ModelSettings:
    """Choose a component's templates, search settings and dropout for its language and data.

    profile (DataProfile): The resources, and the amount and length of the training Docs.
    with_document (bool): Whether to read a word's other occurrences, if the Docs are long.
    RETURNS (ModelSettings): Keys for the component's model block.
    """
    layer = profile.layers[-1]  # of layers that share a component, the last is the most demanding
    if not layer.is_token_level:  # a span group with another key has another name
        layer = next(standard for standard in LAYERS.values() if standard.spec == layer.spec)
    models = defaults.MODELS_WITH_TABLES if profile.has_tables else defaults.LAYER_MODELS
    model = dict(models[layer.name])
    if layer.spec.reads and profile.has_input_layer:
        model["templates"] = [layer.spec.reads[1], *model["templates"][1:]]
    if not layer.spec.is_light and profile.character_language:
        model["templates"] = [*model["templates"], *_unit_presets(profile)]
    if layer.spec.finds_names:
        if with_document and profile.has_long_docs:
            model["templates"] = [*model["templates"], "document"]
        if profile.has_few_spans and (profile.has_vectors or profile.has_tables):
            model["feature_dropout"] = defaults.SMALL_DATA_DROPOUT
    return model


def _unit_presets(profile: DataProfile) -> list[str]:
    """Return the presets that group single characters into longer units."""
    if profile.has_vectors:
        return ["segment_vectors"]
    # Only Japanese changes script between its words. Elsewhere a run is a whole clause.
    return ["runs"] if profile.character_language == "ja" else []


def resolve_auto(profile: DataProfile) -> ModelSettings:
    """Return all that `auto` stands for: `choose_model`, and a recogniser's biases and sharing."""
    choice = choose_model(profile)
    if profile.has_vectors and not profile.character_language:
        choice["templates"] = [*choice["templates"], "vectors"]
    if profile.layers[-1].spec.finds_names:
        choice["mention_bias"] = defaults.MENTION_BIAS
        choice["share_weights"] = profile.has_few_spans
        if profile.has_few_spans and len(profile.other_words) >= defaults.MIN_WORDS_FOR_BIAS:
            choice["recall_bias"] = round(defaults.MAX_AUTO_RECALL_BIAS * profile.unseen_share)
    return choice
