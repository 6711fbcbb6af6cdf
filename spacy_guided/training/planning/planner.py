"""From the data and the options to a plan. It changes nothing, and prints nothing."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import defaults
from ...annotation.layers import ENTITIES, LAYERS, SENTENCES, SPANS, Layer
from ...corpora.in_memory import InMemory
from ...corpora.options import ReadOptions
from ...errors import GuidedError
from ...evaluation.predictions import annotated
from ...features.resources.lookups import has_word_tables
from ...model.updating.retokenization import knows_script
from ...tokenization.multiwords import read_multiwords
from ..options import TrainOptions
from ..reading.corpus import Corpus, Split, names_of
from ..reading.term_lists import TermList
from ..saving.folder import saved_docs
from .base_pipeline import build_on
from .plan import MULTIWORDS, ComponentPlan, Plan

# Smaller batches would recur, and be taken for the drill that corrects a sentence.
FEWEST_DOCS_PER_STEP = 4
# Two attributes share a tagger if this share of the tokens that have either have both.
LEAST_SHARED = 0.95


def make_plan(
    corpus: Corpus, options: TrainOptions, output: Path | None, lists: Sequence[TermList] = ()
) -> Plan:
    start, training, dev = corpus.start, corpus.training, corpus.dev
    components = _components(corpus, options)
    base = options.base and _absolute(options.base)
    if base:
        components = build_on(start, base, components)
    components = _with_knowledge(components, corpus, options, lists)
    if options.vectors and not any(component.takes_vectors for component in components):
        raise GuidedError(
            "Only a new tagger, chunker or entity recogniser reads word vectors, so --vectors "
            "would do nothing. Leave it out, or train without --base."
        )
    takes_few_steps = len(training.text) < defaults.SMALL_DATA_TOKENS or any(
        x.annotates for x in components
    )
    steps = defaults.STEPS_ON_SMALL_DATA if takes_few_steps else defaults.STEPS_PER_PASS
    return Plan(
        about=f"Written by spacy-guided train. It learns: {names_of(corpus.layers)}.",
        components=components,
        lang=str(start.lang),
        tokenizer=start.config["nlp"]["tokenizer"],
        passes=defaults.UNTUNED_PASSES,
        patience=defaults.CONFIG_PATIENCE if options.config_only and dev else 0,
        steps_per_pass=max(min(steps, len(training.docs) // FEWEST_DOCS_PER_STEP), 1),
        scores_gold_tokens=not knows_script(start.tokenizer, training.docs),
        seed=options.seed,
        train=_place(training, output),
        dev=_place(dev, output) if dev else None,
        train_reading=_reading(training),
        dev_reading=_reading(dev) if dev else {},
        kept_types=_kept_types(corpus, components),
        base=base,
        disabled=start.disabled,
        vectors=options.vectors and _absolute(options.vectors),
        term_lists=lists,
    )


def _with_knowledge(
    components: list[ComponentPlan],
    corpus: Corpus,
    options: TrainOptions,
    lists: Sequence[TermList],
) -> list[ComponentPlan]:
    """Give the last recogniser of names the lists and the sentences, and put the rules first."""
    finders = [index for index, component in enumerate(components) if component.finds_names]
    is_tunable = any(x.layers[0].of_spans for x in components if x.layers and not x.source)
    if (lists and not finders) or (any(options.targets) and not is_tunable):
        raise GuidedError(
            "--terms, --precision and --recall are for a new recogniser of spans, and this run "
            "builds none. One that goes on from --base keeps its features and settings."
        )
    components = list(components)
    if finders:
        last, settings = components[finders[-1]], {}
        sets_entities = ENTITIES in last.layers or last.settings.get("annotate_ents")
        if sets_entities and not _has_sentences(components, corpus):
            settings["annotate_sents"] = True
        init_settings = {"gazetteers": {x.name: x.settings for x in lists}} if lists else {}
        components[finders[-1]] = replace(
            last, settings={**last.settings, **settings}, init_settings=init_settings
        )
    if options.rules:
        names = ("rules", *(f"rules_{number}" for number in range(2, len(components) + 2)))
        name = next(x for x in names if all(x != other.name for other in components))
        rules = {"rules": list(map(str, options.rules))}
        components.insert(0, ComponentPlan(name, "guided_rules", {}, init_settings=rules))
    return components


def _has_sentences(components: Sequence[ComponentPlan], corpus: Corpus) -> bool:
    start = corpus.start
    of_base = (SENTENCES.where in start.get_pipe_meta(name).assigns for name in start.pipe_names)
    return any(SENTENCES in component.layers for component in components) or any(of_base)


def uses_tables(corpus: Corpus, options: TrainOptions) -> bool:
    return not options.fast and has_word_tables(str(corpus.start.lang))


def _components(corpus: Corpus, options: TrainOptions) -> list[ComponentPlan]:
    components: list[ComponentPlan] = []
    for layers in _layers_by_component(corpus):
        component = _component(layers, corpus, options)
        if any(other.name == component.name for other in components):
            component = replace(component, name=f"{layers[0].name}_{component.name}")
        if component.reads:
            components = [replace(x, annotates=component.reads in x.layers) for x in components]
        components.append(component)
    of_tokens = [index for index, x in enumerate(components) if x.layers[0].of_tokens]
    if of_tokens and any(map(read_multiwords, corpus.training.docs)):
        components.insert(of_tokens[-1] + 1, MULTIWORDS)
    return components


def _component(layers: Sequence[Layer], corpus: Corpus, options: TrainOptions) -> ComponentPlan:
    spec, training = layers[-1].spec, corpus.training
    models = defaults.MODELS_WITH_TABLES if uses_tables(corpus, options) else defaults.MODELS
    model = dict(models[layers[-1].name])
    reads = None
    if spec.reads and spec.reads[0] in corpus.layers:
        reads, preset = spec.reads
        model["templates"] = [preset, *model["templates"][1:]]
    if spec.finds_names and not options.fast and _has_articles(training):
        model["templates"] = [*model["templates"], "document"]
    has_few_names = spec.finds_names and len(training.items[layers[-1]]) < defaults.FEW_SPANS
    if has_few_names and (options.vectors or uses_tables(corpus, options)):
        model["feature_dropout"] = defaults.DROPOUT_WITH_FEW_SPANS
    component = replace(ComponentPlan.of(*layers), model=model, reads=reads)
    settings = dict(component.settings)
    if list(layers) == [SPANS] and ENTITIES not in corpus.layers and not options.base:
        settings["annotate_ents"] = True  # nothing else would
    if spec.finds_names:
        settings["mention_bias"] = defaults.MENTION_BIAS
    return replace(component, settings=settings)


def _has_articles(split: Split) -> bool:
    """Whether the average token is in a long Doc, however many loose sentences there are."""
    lengths = np.diff(split.text.doc_bounds)
    return bool(np.average(lengths, weights=lengths) >= defaults.MIN_ARTICLE_TOKENS)


def _layers_by_component(corpus: Corpus) -> list[list[Layer]]:
    """A component learns only from the tokens that have all its layers."""

    def can_share(first: Layer, other: Layer) -> bool:
        if (first, other) == (ENTITIES, SPANS):
            return corpus.training.spans_extend_entities
        if first.spec.factory != other.spec.factory:
            return False
        ours, theirs = (annotated(layer, corpus.training.text) for layer in (first, other))
        return (ours & theirs).sum() >= LEAST_SHARED * (ours | theirs).sum()

    groups: list[list[Layer]] = []
    for layer in corpus.layers:
        if group := next((x for x in groups if can_share(x[0], layer)), None):
            group.append(layer)
        else:
            groups.append([layer])
    return groups


def _kept_types(corpus: Corpus, components: Sequence[ComponentPlan]) -> dict[str, list[str]]:
    """For each component that goes on learning, its types that the data does not mark."""
    kept = {}
    for component in (x for x in components if x.source and x.layers and x.layers[0].of_spans):
        counts = (corpus.training.label_counts(LAYERS[layer.name]) for layer in component.layers)
        marked = set[str]().union(*counts)
        if types := [x for x in corpus.start.pipe_labels[component.name] if x not in marked]:
            kept[component.name] = types
    return kept


def _place(split: Split, output: Path | None) -> str | list[str] | None:
    if isinstance(split.data, InMemory):
        return str(saved_docs(output.resolve(), split.role)) if output else None
    paths = list(map(_absolute, split.data))
    return paths if len(paths) > 1 else paths[0]


def _absolute(place: str | Path) -> str:
    """So that the config runs from any folder. A package's name stays as it is."""
    return str(Path(place).resolve()) if Path(place).exists() else str(place)


def _reading(split: Split) -> dict[str, Any]:
    """Docs from memory are saved as they came out, so no option applies to them again."""
    defaults = asdict(ReadOptions())
    given = {} if isinstance(split.data, InMemory) else asdict(split.options)
    return {name: value for name, value in given.items() if value != defaults[name]}
