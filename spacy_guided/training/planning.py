"""Choosing the components and features for some data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from spacy.language import Language
from spacy.util import registry

from ..features.resources.lookups import has_word_tables
from ..tokens.multiwords import read_multiwords
from .data import Split, layer_named
from .options import TOKEN_LAYERS, TrainOptions
from .plan import Component
from .shipped import (
    ACCURATE_TAGGER,
    CHUNKER,
    LEMMATIZER,
    MORPHOLOGIZER,
    MULTIWORDS,
    NER,
    SENTER,
    TAGGER,
)

# In shorter Docs a name seldom recurs, so their other mentions would only cost time.
SHORTEST_ARTICLE = 100
# Two attributes share a tagger if this share of the tokens that have either have both.
LEAST_SHARED = 0.95
# With fewer, a model would learn the names by heart, and too little of what their vectors say.
FEW_ENTITIES, DROPOUT_WITH_FEW_ENTITIES = 5000, 0.4


class Choice(NamedTuple):
    components: list[Component]
    features: str
    advice: list[str]


def choose_components(
    training: Split, layers: Sequence[str], nlp: Language, options: TrainOptions
) -> Choice:
    fast = options.fast
    has_tables = not fast and has_word_tables(str(nlp.lang))
    has_articles = not fast and len(training.text) >= SHORTEST_ARTICLE * len(training.docs)
    used = ["spelling and context", *["word clusters and tables"] * has_tables]
    used += ["word vectors"] * bool(options.vectors)
    advice = []
    if "entities" in layers and not options.vectors:
        advice.append(
            "--vectors, with a spaCy md or lg pipeline or a fastText file: they gain several "
            "points on entities, the more the less data there is."
        )
    if not fast and not has_tables:
        is_installed = "en" in registry.lookups
        advice.append(
            f"spacy-lookups-data has no word tables for '{nlp.lang}'. A file of word clusters or "
            f"a list of names would help: see docs/features.md."
            if is_installed
            else "pip install spacy-lookups-data: its word tables gain several points on small "
            "data in English, German, Spanish and Greek."
        )
    components: list[Component] = []
    for attributes in _attribute_groups(training, layers):
        tagger = _tagger(attributes, has_tables)
        name = f"{attributes[0]}_tagger" if components else tagger.name
        components.append(replace(tagger, name=name, settings={"attributes": attributes}))
    if "lemma" in layers:
        components.append(LEMMATIZER)
    if components and any(map(read_multiwords, training.docs)):
        components.append(MULTIWORDS)
    if "chunks" in layers:
        templates = ["chunks" if "tag" in layers else "words", *["cluster_contexts"] * has_tables]
        components.append(replace(CHUNKER, model={"templates": [*templates, "layout"]}))
        if "tag" in layers:
            components[0] = replace(components[0], annotates=True)
        else:
            advice.append("The chunker would gain from a layer of tags.")
    if "entities" in layers:
        templates = ["entities", *["lookups", "cluster_contexts"] * has_tables]
        templates += ["document"] * has_articles
        used += ["a name's other mentions"] * has_articles
        model: dict[str, Any] = {"templates": templates}
        if options.vectors and len(training.items["entities"]) < FEW_ENTITIES:
            model["feature_dropout"] = DROPOUT_WITH_FEW_ENTITIES
        components.append(replace(NER, model=model))
    return Choice([*[SENTER] * ("sentences" in layers), *components], ", ".join(used), advice)


def _tagger(attributes: Sequence[str], has_tables: bool) -> Component:
    if "morph" not in attributes:
        return ACCURATE_TAGGER if has_tables else TAGGER
    # With its hundreds of labels, the accurate templates would be several times slower.
    templates = ["morphology", *["lookups"] * has_tables]
    return replace(MORPHOLOGIZER, model={**MORPHOLOGIZER.model, "templates": templates})


def _attribute_groups(training: Split, layers: Sequence[str]) -> list[list[str]]:
    """A tagger learns only from the tokens that have all its attributes."""
    annotated = {x: layer_named(x).annotated(training.text) for x in TOKEN_LAYERS if x in layers}
    groups: list[list[str]] = []
    for name, own in annotated.items():
        for group in groups:
            other = annotated[group[0]]
            if (own & other).sum() >= LEAST_SHARED * (own | other).sum():
                group.append(name)
                break
        else:
            groups.append([name])
    return groups
