"""Every hyperparameter that was tuned on dev data, with its reason.

These values decide how a new model is trained. A constant that a saved model needs for prediction
can never change, so it is defined beside the code that reads it. So are the settings of the SNoW
and revision learners, which come from their papers.

Scores, margins and biases are measured in perceptron updates. A lead is the margin between the
best and the second-best score. This module does not import spaCy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from .annotation.per_type import PerType
from .settings import (
    AUTO,
    SEED_CHECK,
    SHARE_CHECK,
    Settings,
    number,
    one_of,
    optional,
    setting,
    whole_number,
)

ModelSettings = dict[str, Any]  # the keys of a config's [components.NAME.model] block
_GAP_CHECK = optional(number(0, 100_000))
_auto_setting = partial(setting, auto=True)

# --- The perceptron ---


@dataclass(frozen=True)
class GuidedSettings(Settings):
    """The config keys of `spacy_guided.GuidedPerceptron.v1`, which docs/reference.md explains."""

    beam_width: int = setting(3, "The labellings kept for each span.", whole_number(1, 1000))
    beam_gap: float | None = _auto_setting(
        80, "Drop labellings this far behind the best.", _GAP_CHECK
    )
    sure_lead: float | None = _auto_setting(
        80, "Label at once a token whose best label leads by this much.", _GAP_CHECK
    )
    shortcuts_in_training: bool = _auto_setting(
        True, "Apply beam_gap and sure_lead in training too."
    )
    direction: str = setting(
        "auto", "The order of labelling.", one_of(("auto", "bidirectional", "left_to_right"))
    )
    aggressive: bool = setting(True, "Update until the search is correct, not just once.")
    margin: float = _auto_setting(80, "How far the gold label must lead.", number(0, 1000))
    feature_dropout: float = _auto_setting(0.2, "The share of features dropped.", number(0, 0.9))
    hide_sentence_starts: float = setting(0.5, "The share of sentence starts hidden.", SHARE_CHECK)
    reveal_labels: float = setting(0.05, "The share of gold labels revealed.", number(0, 0.9))
    requeue_width: int = setting(
        8, "The candidates on each side that an update scores again.", whole_number(0, 1024)
    )
    min_weight: float = _auto_setting(2.5, "Drop averaged weights below this.", number(0, 1000))
    recall_bias: float = _auto_setting(0, "Taken off the score of O.", number(-1000, 1000))
    seed: int = setting(0, "Decides what is dropped, hidden and revealed.", SEED_CHECK)
    hide_case: float = setting(0.16, "The share of sentences shown in another case.", SHARE_CHECK)
    raw_text: float = setting(
        0.5, "The share of Docs that the tokenizer splits again.", SHARE_CHECK
    )
    type_bias: Sequence[str] = _auto_setting((), "Added to the scores of a type, as in PER=40.")
    word_lead: float | None = _auto_setting(
        None, "Label at once a token whose words alone give this lead.", _GAP_CHECK
    )
    first_pass_lead: float | None = _auto_setting(
        None, "In a first pass, make no search and trust this lead.", _GAP_CHECK
    )
    share_weights: bool = _auto_setting(
        False, "Share each update among the span labels of the same type or position."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.type_bias != AUTO:
            _ = self.biases_by_type  # validate now

    @cached_property
    def biases_by_type(self) -> PerType:
        """The `type_bias` setting, parsed into a bias for each label type."""
        return PerType.parse("type_bias", self.type_bias, -1000, 1000)


# Label-derived features are dropped on this share of the tokens, or the model would overuse them.
LABEL_DERIVED_DROPOUT = 0.3
# `min_weight` rises linearly over this many tokens, since early weights are all small.
MIN_WEIGHT_WARMUP_TOKENS = 1_000_000
# Of the sentences that `hide_case` recases, this share is in capitals and the rest in lower case.
UPPER_CASE_SHARE = 0.25
# In margins. Most spans have no inner span, so without this bias too few would be found.
INNER_SPAN_BIAS = 0.5

# --- Each factory's model, where the config names its templates ---

# Spans need a wider search than tags: whether one opens is often clear only at its far end.
_SPAN_SEARCH = {"beam_gap": 200, "shortcuts_in_training": False, "min_weight": 1}
# A lemma rule depends on one word, so search and augmentation gain nothing.
_LEMMA_SETTINGS = {"beam_width": 1, "hide_case": 0.0, "raw_text": 0.0, "reveal_labels": 0.0}
_NER_MODEL = {"templates": ["entities"], **_SPAN_SEARCH, "sure_lead": 150, "min_weight": 2}
FACTORY_MODELS: dict[str, ModelSettings] = {
    "tagger": {"templates": ["tagger"]},
    "ner": _NER_MODEL,
    "spancat": _NER_MODEL,
    "chunker": {"templates": ["chunks"], **_SPAN_SEARCH, "sure_lead": None},
    "senter": {"templates": ["sentences"], "hide_sentence_starts": 0.0, "min_weight": 1},
    "lemmatizer": {"templates": ["lemmas"], **_LEMMA_SETTINGS, "min_weight": 1},
}

# --- What the preset `auto` sets over those, by layer ---

# Early exits and a narrow beam, which cost up to 0.1 points and are much faster.
_TAG_SEARCH = {"beam_gap": 40, "word_lead": 120}
_ENTITY_SEARCH = {"word_lead": 100, "shortcuts_in_training": True}
# A sentence start with no punctuation before it is rare, so a perceptron finds too few.
_SENT_START_BIAS = {"type_bias": ["start=30"]}
_TAGGER = {"templates": ["tagger"], **_TAG_SEARCH}
LAYER_MODELS: dict[str, ModelSettings] = {
    "sentences": {"templates": ["sentences"], **_SENT_START_BIAS},
    "tag": _TAGGER,
    "pos": _TAGGER,
    "morph": {"templates": ["morphology"], **_TAG_SEARCH, "feature_dropout": 0.3},
    "lemma": {"templates": ["lemmas"]},
    "chunks": {"templates": ["words", "layout"]},
    "entities": {"templates": ["entities"], **_ENTITY_SEARCH},
    # The faster search of flat entities would cost nested spans over half a point of F1.
    "spans": {"templates": ["entities"]},
}
# More templates give larger scores, so the margin and the leads are larger too.
_WIDE_MARGIN = {"margin": 160, "beam_gap": 40, "sure_lead": 120, "word_lead": 180}
_ACCURATE_TAGGER = {"templates": ["tagger_accurate"], **_WIDE_MARGIN, "min_weight": 2}
# For a language that has word tables in spacy-lookups-data.
MODELS_WITH_TABLES: dict[str, ModelSettings] = LAYER_MODELS | {
    "sentences": {"templates": ["sentences_accurate"], **_SENT_START_BIAS},
    "tag": _ACCURATE_TAGGER,
    "pos": _ACCURATE_TAGGER,
    # With its hundreds of labels, the accurate templates would be several times slower.
    "morph": LAYER_MODELS["morph"] | {"templates": ["morphology", "lookups"]},
    "chunks": {"templates": ["words", "cluster_contexts", "layout"]},
    # Without the tables, a first pass with no search would cost 0.2 F1.
    "entities": {"templates": ["entities_with_tables"], **_ENTITY_SEARCH, "first_pass_lead": 60},
    "spans": {"templates": ["entities", "lookups", "cluster_contexts"]},
}
# In shorter Docs a name seldom recurs, so the `document` templates would only cost time.
MIN_ARTICLE_TOKENS = 100
# With fewer spans, a model memorises the names and underuses vectors and tables: more dropout.
# It also gains about a point from `share_weights`, which costs up to half a point on more data.
SMALL_DATA_SPANS, SMALL_DATA_DROPOUT = 5000, 0.4
# A larger `mention_bias` gained nothing.
MENTION_BIAS = 120
# A perceptron misses names that it has not seen, so the recall bias is this times the share of such
# words. That is about what cross-validation chooses.
MAX_AUTO_RECALL_BIAS = 60
# With fewer different words outside spans, O is no easier to learn than a type: there is no bias.
MIN_WORDS_FOR_BIAS = 50

# --- Priors ---

# Only a config that names its templates has the rare-type bias, so that it trains as it always has.
# A type gets none if it has as many different words as O has, or this many.
RARE_TYPE_MAX_WORDS = 400
# In margins: the bias for each factor of e by which a type's words fall short, and its limit.
RARE_TYPE_SLOPE, RARE_TYPE_MAX_BIAS = 0.2, 0.75
# The search goes from left to right once a type has this many spans, and this share, of at least
# LONG_SPAN_TOKENS. Templates see two tokens to each side, so a middle token sees neither end.
LONG_SPAN_TOKENS, MIN_LONG_SPANS, MIN_LONG_SPAN_SHARE = 6, 10, 0.15

# --- Passes and early stopping ---

# With nothing held out, and in the shipped configs, where spaCy does the early stopping.
UNTUNED_PASSES, CONFIG_PATIENCE = 15, 4
# Each step has a fixed cost, which matters on small data and with annotating components.
STEPS_PER_PASS, STEPS_ON_SMALL_DATA, SMALL_DATA_TOKENS = 10, 3, 10_000
MIN_PASSES, MAX_PASSES = 6, 20
# Late passes over large data gain little, so training stops at this many tokens in all, but not
# before this many passes.
TOKEN_BUDGET, MIN_PASSES_OVER_BUDGET = 4_000_000, 8
# A student that runs out of `--minutes` still makes this many.
MIN_PASSES_AFTER_DEADLINE = 3
# The weights are averaged, so extra passes do little harm, and the last pass is the one kept.
PATIENCE, MIN_IMPROVEMENT = 3, 0.001
# The final model reads at least this many tokens in all, within MAX_PASSES. On 500 sentences, 20
# passes scored about 0.8 F1 more than 6. A recogniser with vectors or a teacher reads the whole
# TOKEN_BUDGET, which gained up to a point.
FINAL_PASS_TOKENS = 250_000

# --- Biases that are tuned on held-out data ---

# The grid search stops once F1 is this far below the best so far.
RECALL_BIASES, RECALL_BIAS_STOP_DROP = (0, 20, 40, 70, 100, 140), 0.006
# The amounts by which a rare-type bias may be reduced, for a type with under this precision.
RARE_TYPE_REDUCTIONS, RARE_TYPE_MIN_PRECISION = (20, 40, 70, 100, 140), 0.5
# Models with and without a list of terms are compared after this many passes, each at the better
# of these recall biases. Training and tuning both in full would double the time.
TERM_ABLATION_PASSES, TERM_ABLATION_BIASES = 4, (0, 50)

# --- `serve --learn`, which has no time for cross-validation ---

# About what cross-validation chooses for a few hundred sentences.
LIVE_RECALL_BIAS = 40
# Large folders get fewer passes, so that a correction is learnt within seconds.
LIVE_TOKEN_BUDGET, LIVE_MIN_PASSES = 1_000_000, 5

# --- `audit` ---

AUDIT_PASSES = 6
# No augmentation, since the models see only the data's own tokens, case and sentences. Strong
# dropout keeps them from memorising the data's errors.
AUDIT_MODEL = {"raw_text": 0, "hide_case": 0, "hide_sentence_starts": 0, "feature_dropout": 0.5}
# A logistic regression for the error probability, fitted on errors planted in dev data.
# `python -m benchmarks.fit_audit` fits it afresh, and compares the two.
# The weights are for the model's score gain, and for the log counts of the same words' other
# mentions that are labelled as here and as suggested.
AUDIT_INTERCEPTS = {"wrong type": -3.45, "missed": -4.15, "spurious": -4.9, "wrong ends": -4.05}
AUDIT_WEIGHTS = (1.47, -2.38, 1.11)

# --- Word vectors ---

# A word's nearest training words vote on its label. A vote falls by a factor of e for each
# 1 / VOTE_SHARPNESS of cosine distance.
N_NEIGHBOURS, VOTE_SHARPNESS = 10, 8
# The ridge regression reads the vector, and how far its cosine with each centroid exceeds a floor.
RIDGE_PENALTY, RIDGE_VECTOR_WEIGHT, RIDGE_CENTROID_WEIGHT, RIDGE_COSINE_FLOOR = 5, 3, 1.5, 0.2
# From this many labelled tokens outside O, LABEL_DERIVED_DROPOUT applies to the vectors' label
# predictions too. With fewer, the model has little other evidence.
VECTOR_DROPOUT_MIN_TOKENS = 10_000

# --- Word vectors from an encoder ---

# XLM-R and the multilingual MiniLM were three points worse on dev data.
VECTOR_ENCODER = "google-bert/bert-base-multilingual-cased"
# Four layers were a point worse, and eight no better. Twice the width gained nothing.
VECTOR_ENCODER_LAYERS, ENCODER_VECTOR_WIDTH = 6, 64
# The tokens that the encoder reads for each kind of word, which bound the time in any language.
COMMON_WORD_TOKENS, NAME_PIECE_TOKENS, RARE_NAME_TOKENS = 180_000, 70_000, 480_000
RARE_WORD_TOKENS, RAW_TEXT_TOKENS = 90_000, 80_000
# The network that composes a vector from subword pieces. A linear map was a point worse.
PIECE_WIDTH, COMPOSER_HIDDEN_WIDTH = 64, 256
COMPOSER_PASSES, COMPOSER_MIN_STEPS, COMPOSER_BATCH_SIZE = 10, 200, 512
COMPOSER_LEARN_RATE, COMPOSER_DECAY = 4e-3, 0.05

# --- Distillation ---

TEACHER_LEARN_RATE, TEACHER_HEAD_LEARN_RATE = 1e-4, 1e-3
TEACHER_WARMUP_SHARE, TEACHER_DROPOUT = 0.1, 0.1
# Small data needs many passes to reach enough steps, and large data gains little after a few.
TEACHER_STEPS, TEACHER_MIN_PASSES, TEACHER_MAX_PASSES = 160, 6, 16
# The gold Docs are repeated this many times in each of the student's passes. 1 and 8 did no better.
GOLD_WEIGHT = 3
# More dropout for a student that finds entities, so that it does not memorise the teacher's errors.
STUDENT_DROPOUT = 0.4
# With this much text there is time for few passes, and dropout only slows the learning.
LARGE_STUDENT_TOKENS, LARGE_STUDENT_DROPOUT = 1_000_000, 0.1
# A trained teacher labels for this share of `--minutes`, and no more tokens than a student can
# learn from in the rest.
TRAINED_TEACHER_TIME_SHARE, STUDENT_TOKENS_PER_MINUTE = 0.5, 120_000

# --- Lists of names as the teacher ---

# This share of the different words is left unannotated: those whose vectors are most like the
# terms', or with no vectors the rarest. The rest, and all stop words, are examples of O.
LIKELY_NAME_SHARE, LIKELY_NAME_PENALTY = 0.7, 50
# The model that labels those words. A recall bias gained on one corpus, and lost on two.
TERM_TEACHER_MODEL = {"recall_bias": 0, "feature_dropout": 0.4, "raw_text": 0}
TERM_TEACHER_PASSES, TERM_TEACHER_TOKENS = 5, 400_000
