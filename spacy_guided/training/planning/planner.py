"""Choosing a training plan from the data and the options, with no side effects."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from spacy.language import Language

from ... import defaults
from ...annotation.layers import ENTITIES, LAYERS, SENTENCES, SPANS, Layer
from ...corpora.in_memory import InMemoryCorpus
from ...corpora.options import ReadOptions
from ...errors import GuidedError
from ...evaluation.predictions import annotated_mask
from ...features.resources.lookups import has_word_tables
from ...features.resources.vectors.sources import find_encoder
from ...model.updating.retokenization import tokenizer_fits_gold
from ...pipeline.auto_preset import DataProfile, choose_model
from ...settings import AUTO
from ...tokenization.multiwords import read_multiwords
from ..options import TrainOptions
from ..reading.corpus import Corpus, Split, layer_names
from ..reading.term_lists import TermList
from ..saving.folder import saved_docs_path
from .base_pipeline import extend_base
from .plan import MULTIWORD_COMPONENT, ComponentPlan, Plan, unique_name

# Smaller batches would recur, and a component would treat them as repeated correction batches.
MIN_DOCS_PER_STEP = 4
# Two attributes share a tagger if this share of the tokens that have either have both.
MIN_ATTRIBUTE_OVERLAP = 0.95


def make_plan(
    corpus: Corpus, options: TrainOptions, output: Path | None, lists: Sequence[TermList] = ()
) -> Plan:
    """Choose the components, features and training settings that suit the data.

    corpus (Corpus): The gold data, and the pipeline that training starts from.
    options (TrainOptions): The user's options.
    output (Path | None): The output folder, where the config will find data that came from memory.
    lists (Sequence[TermList]): The gazetteers from `--terms`.
    RETURNS (Plan): The plan, before any tuning.
    """
    start, training, dev = corpus.start, corpus.training, corpus.dev
    components = _plan_components(corpus, options)
    base = options.base and _absolute_path(options.base)
    if base:
        components = extend_base(start, base, components)
    _add_terms_and_sentences(components, corpus, options, lists)
    if options.rules:
        name, rules = unique_name("rules", components), {"rules": list(map(str, options.rules))}
        components.insert(0, ComponentPlan(name, "guided_rules", {}, init_settings=rules))
    if options.vectors and not any(component.takes_vectors for component in components):
        raise GuidedError(
            "Only a new tagger, chunker or entity recogniser reads word vectors, so --vectors "
            "would do nothing. Leave it out, or train without --base."
        )
    steps = defaults.STEPS_PER_PASS
    if len(training.tokens) < defaults.SMALL_DATA_TOKENS or any(x.annotates for x in components):
        steps = defaults.STEPS_ON_SMALL_DATA
    return Plan(
        about=f"Written by spacy-guided train. It learns: {layer_names(corpus.layers)}.",
        components=components,
        lang=str(start.lang),
        tokenizer=start.config["nlp"]["tokenizer"],
        passes=defaults.UNTUNED_PASSES,
        patience=defaults.CONFIG_PATIENCE if options.config_only and dev else 0,
        steps_per_pass=max(min(steps, len(training.docs) // MIN_DOCS_PER_STEP), 1),
        scores_gold_tokens=not tokenizer_fits_gold(start.tokenizer, training.docs),
        seed=options.seed,
        train=_data_paths(training, output),
        dev=_data_paths(dev, output) if dev else None,
        train_reading=_reader_settings(training),
        dev_reading=_reader_settings(dev) if dev else {},
        kept_types=_base_types_to_keep(corpus, components),
        base=base,
        disabled=start.disabled,
        vectors=options.vectors and _vectors_setting(options.vectors),
        term_lists=lists,
    )


def _add_terms_and_sentences(
    plans: list[ComponentPlan], corpus: Corpus, options: TrainOptions, lists: Sequence[TermList]
) -> None:
    """Give the last new entity recogniser the gazetteers, and have it set sentences if needed."""
    ners = [index for index, component in enumerate(plans) if component.is_new_ner]
    is_tunable = any(x.layers[0].is_span_level for x in plans if x.layers and not x.source)
    if (lists and not ners) or (any(options.targets) and not is_tunable):
        raise GuidedError(
            "--terms, --precision and --recall are for a new recogniser of spans, and this run "
            "builds none. One that continues training from --base keeps its features and settings."
        )
    if ners:
        ner = plans[ners[-1]]
        sets_entities = ENTITIES in ner.layers or ner.settings.get("annotate_ents")
        if sets_entities and not _sets_sentences(plans, corpus.start):
            ner = ner.with_settings(annotate_sents=True)
        init_settings = {"gazetteers": {x.name: x.settings for x in lists}} if lists else {}
        plans[ners[-1]] = replace(ner, init_settings=init_settings)


def _sets_sentences(components: Sequence[ComponentPlan], base: Language) -> bool:
    """Whether a planned component or a component of the base pipeline sets sentence starts."""
    in_base = (SENTENCES.location in base.get_pipe_meta(name).assigns for name in base.pipe_names)
    return any(SENTENCES in component.layers for component in components) or any(in_base)


def uses_word_tables(corpus: Corpus, options: TrainOptions) -> bool:
    """Whether the features will read the word tables of spacy-lookups-data."""
    return not options.fast and has_word_tables(str(corpus.start.lang))


def _plan_components(corpus: Corpus, options: TrainOptions) -> list[ComponentPlan]:
    components: list[ComponentPlan] = []
    for layers in _layers_by_component(corpus):
        component = _plan_component(layers, corpus, options)
        if any(other.name == component.name for other in components):
            component = replace(component, name=f"{layers[0].name}_{component.name}")
        if component.reads:
            components = [replace(x, annotates=component.reads in x.layers) for x in components]
        components.append(component)
    taggers = [index for index, x in enumerate(components) if x.layers[0].is_token_level]
    if taggers and any(map(read_multiwords, corpus.training.docs)):
        components.insert(taggers[-1] + 1, MULTIWORD_COMPONENT)
    return components


def _plan_component(layers: list[Layer], corpus: Corpus, options: TrainOptions) -> ComponentPlan:
    spec, component = layers[-1].spec, ComponentPlan.from_layers(*layers)
    if spec.reads and spec.reads[0] in corpus.layers:
        component = replace(component, reads=spec.reads[0])
    if layers == [SPANS] and ENTITIES not in corpus.layers and not options.base:
        component = component.with_settings(annotate_ents=True)  # nothing else would set doc.ents
    # The preset `auto` would use the word tables, and would have a chunker read tags.
    if options.fast or (spec.reads and not component.reads):
        model = choose_model(profile_data(layers, corpus, options), with_document=False)
        component = component.with_model(**model)
        if spec.finds_names:
            component = component.with_settings(mention_bias=defaults.MENTION_BIAS)
    return component


def profile_data(layers: Sequence[Layer], corpus: Corpus, options: TrainOptions) -> DataProfile:
    """Describe the training data as a component with these layers will find it."""
    reads = layers[-1].spec.reads
    has_input = reads is not None and reads[0] in corpus.layers
    profile = DataProfile(
        layers, uses_word_tables(corpus, options), bool(options.vectors), has_input
    )
    for doc in corpus.training.docs:
        profile.add(doc)
    return profile


def _layers_by_component(corpus: Corpus) -> list[list[Layer]]:
    """Group the kinds of annotation that one component can learn together.

    A component learns only from tokens that have all its kinds, so these must nearly coincide.
    """

    def can_share_component(first: Layer, other: Layer) -> bool:
        if (first, other) == (ENTITIES, SPANS):
            return corpus.training.spans_extend_entities
        if first.spec.factory != other.spec.factory:
            return False
        has_first, has_other = (annotated_mask(x, corpus.training.tokens) for x in (first, other))
        n_both, n_either = (has_first & has_other).sum(), (has_first | has_other).sum()
        return n_both >= MIN_ATTRIBUTE_OVERLAP * n_either

    groups: list[list[Layer]] = []
    for layer in corpus.layers:
        if group := next((x for x in groups if can_share_component(x[0], layer)), None):
            group.append(layer)
        else:
            groups.append([layer])
    return groups


def _base_types_to_keep(corpus: Corpus, components: list[ComponentPlan]) -> dict[str, list[str]]:
    """For each component that continues training, list its span types that the data lacks."""
    kept = {}
    for component in (x for x in components if x.source and x.layers and x.layers[0].is_span_level):
        counts = (corpus.training.label_counts(LAYERS[layer.name]) for layer in component.layers)
        in_data = set[str]().union(*counts)
        if types := [x for x in corpus.start.pipe_labels[component.name] if x not in in_data]:
            kept[component.name] = types
    return kept


def _data_paths(split: Split, output: Path | None) -> str | list[str] | None:
    """Return the path or paths from which the config reads a data split."""
    if isinstance(split.data, InMemoryCorpus):
        return str(saved_docs_path(output.resolve(), split.role, split.is_gold)) if output else None
    paths = list(map(_absolute_path, split.data))
    return paths if len(paths) > 1 else paths[0]


def _vectors_setting(source: str) -> str:
    is_default_encoder = source == AUTO and find_encoder(source)
    return source if is_default_encoder else _absolute_path(source)


def _absolute_path(path: str | Path) -> str:
    """Make a path absolute, so that the config runs from any folder. Package names are kept."""
    return str(Path(path).resolve()) if Path(path).exists() else str(path)


def _reader_settings(split: Split) -> dict[str, Any]:
    """Return a data split's non-default reading options, for the config's corpus reader.

    Docs from memory are saved with the options already applied, so they need none.
    """
    default = asdict(ReadOptions())
    options = {} if isinstance(split.data, InMemoryCorpus) else asdict(split.options)
    return {name: value for name, value in options.items() if value != default[name]}
