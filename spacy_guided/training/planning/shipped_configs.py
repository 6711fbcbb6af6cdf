"""The plans of the files in `configs/`, which `scripts/write_configs.py` writes."""

from dataclasses import replace

from ... import defaults
from ...annotation import layers
from .plan import CORPUS_TOKENIZER, MULTIWORD_COMPONENT, Commented, ComponentPlan, Plan

TAGGER = replace(ComponentPlan.from_layers(layers.TAG), settings={})
ACCURATE_TAGGER = replace(TAGGER, model=defaults.MODELS_WITH_TABLES["tag"])
NER = ComponentPlan.from_layers(layers.ENTITIES)
ACCURATE_NER = replace(
    NER, model={**defaults.MODELS_WITH_TABLES["entities"], "templates": ["entities_accurate"]}
)
SPANCAT = replace(
    ComponentPlan.from_layers(layers.SPANS),
    settings={
        "spans_key": "sc",
        "annotate_ents": Commented(True, "The outermost spans go into doc.ents too."),
    },
)
CHUNKER = replace(
    ComponentPlan.from_layers(layers.CHUNKS),
    settings={"phrase_types": Commented(None, '["NP"] for noun phrases alone')},
)
_UD_COMPONENTS = [
    ComponentPlan.from_layers(layers.SENTENCES),
    ComponentPlan.from_layers(layers.TAG, layers.POS, layers.MORPH),
    ComponentPlan.from_layers(layers.LEMMA),
    MULTIWORD_COMPONENT,
]
_SHEN_2007_MODEL = {
    "templates": ["shen_e"],
    "beam_width": 3,
    "beam_gap": None,
    "sure_lead": None,
    "requeue_width": 1024,
    "feature_dropout": 0.0,
    "hide_sentence_starts": 0.0,
    "hide_case": 0.0,
    "raw_text": 0.0,
    "reveal_labels": 0.0,
    "min_weight": 0.0,
    "margin": Commented(30, "The paper uses a margin, but does not give its size."),
}
_SNOW_MODEL = {
    "templates": ["roth_zelenko", "unknown_words"],
    "threshold": 1.0,
    "promotion": 1.2,
    "demotion": 0.85,
    "cycles": 2,
    "supervision": "semi_supervised",
    "adaptation": "none",
}
_REVISION_MODEL = {
    "kernel": "polynomial",
    "cost": 2.0,
    "min_weight": 0.004,
    "hold_out": "folds",
    "read_ranking": True,
}
_LATTICE_TOKENIZER = {
    "@tokenizers": "spacy_guided.LatticeTokenizer.v1",
    "kernel": "polynomial",
    "cost": 1.0,
    "min_weight": 0.004,
    "seed": 0,
}

SHIPPED_PLANS = {
    "tagger": Plan("A part-of-speech tagger.", [TAGGER]),
    "ner": Plan("An entity recogniser.", [NER]),
    "spancat": Plan("A recogniser of spans that may nest or overlap.", [SPANCAT]),
    "pipeline": Plan(
        "A tagger and an entity recogniser. A Doc may have tags, entities or both.", [TAGGER, NER]
    ),
    "ud": Plan(
        "Sentences, tags, morphology and lemmas, from a treebank of Universal Dependencies.\n"
        'If its XPOS column is empty, take "tag" out of the attributes.',
        _UD_COMPONENTS,
        tokenizer=CORPUS_TOKENIZER,
    ),
    "ud_ner": Plan(
        "All that ud.cfg learns, and entities. A Doc may have entities, the rest, or both.",
        [*_UD_COMPONENTS, NER],
        tokenizer=CORPUS_TOKENIZER,
    ),
    "chunker": Plan(
        "A chunker, with the tagger whose tags it reads. The data needs tags and chunks.",
        [replace(TAGGER, annotates=True), CHUNKER],
        score_weights={"tag_acc": 0.0},
    ),
    "tagger_accurate": Plan(
        "The most accurate tagger. It needs `pip install spacy-lookups-data` to train.",
        [ACCURATE_TAGGER],
        passes=20,
        patience=5,
    ),
    "ner_accurate": Plan(
        "The most accurate entity recogniser. It needs `pip install spacy-lookups-data` to train,\n"
        "and does best on Docs that are whole articles.",
        [ACCURATE_NER],
        passes=20,
        patience=5,
    ),
    "tagger_shen": Plan(
        "The tagger of Shen, Satta and Joshi (2007): feature set E and a beam of 3, with none of\n"
        "our shortcuts. Give it one sentence a Doc.",
        [replace(TAGGER, model=_SHEN_2007_MODEL)],
        scores_gold_tokens=True,
    ),
    "tagger_snow": Plan(
        "The SNoW tagger of Roth and Zelenko (1998), extended to unknown words.",
        [replace(TAGGER, architecture="spacy_guided.Snow.v1", model=_SNOW_MODEL)],
    ),
    "tagger_revision": Plan(
        "Revision learning (Nakagawa, Kudo and Matsumoto 2002). Training needs scikit-learn.",
        [replace(TAGGER, architecture="spacy_guided.Revision.v1", model=_REVISION_MODEL)],
        passes=0,
        patience=0,
    ),
    "japanese": Plan(
        "A Japanese tokenizer that also tags. It learns as the pipeline is initialised, which\n"
        "needs scikit-learn.",
        [],
        lang="ja",
        tokenizer=_LATTICE_TOKENIZER,
        passes=0,
        patience=0,
        score_weights={"token_f": 0.5, "token_p": 0.0, "token_r": 0.0, "tag_acc": 0.5},
    ),
}
