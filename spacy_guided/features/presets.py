"""Named lists of feature templates. A preset may include other presets."""

from collections.abc import Iterable


def _expand(pattern: str, values: Iterable[int | str]) -> list[str]:
    """Return the template `pattern` formatted with each of the values."""
    return [pattern.format(value) for value in values]


def _ngrams(column: str, length: int, radius: int) -> list[str]:
    """Return a template for every n-gram of `column` within `radius` tokens of the current one."""
    return [
        " ".join(f"{column}[{offset}]" for offset in range(first, first + length))
        for first in range(-radius, radius - length + 2)
    ]


def _affixes(sizes: range, kind: str = "") -> list[str]:
    """Return prefix and suffix templates of these lengths. `kind` is "" or "cased_"."""
    return _expand(kind + "prefix{}[0]", sizes) + _expand(kind + "suffix{}[0]", sizes)


def _unit_vectors(unit: str) -> list[str]:
    """Return templates for the vectors of a character's run or segment, and of those beside it."""
    columns = ["vector_group32", "vector_group128", "vector_group512"]
    columns += ["similar_label", "guessed_label", "type_chance"]
    beside = (f"{side}{unit}.{x}[0]" for x in columns for side in ("previous_", "", "next_"))
    return [
        f"{unit}.position[0]",
        *(f"{unit}.{column}[0]" for column in columns),
        *(f"{atom} {unit}.position[0]" for atom in beside),
    ]


_RUN_SPELLINGS = [
    *_expand("run.{}", ("word", "prefix1", "suffix1", "suffix2", "length")),
    *_expand("{}_run.word", ("previous", "next")),
    *_expand("{}_run.suffix1", ("previous", "next")),
]
_CHARACTER_FLAGS = ["has_digit[0]", "has_upper[0]", "has_hyphen[0]"]
_LABEL_CONTEXTS = [
    "label[-2]",
    "label[-1]",
    "label[1]",
    "label[2]",
    "label[-2] label[-1]",
    "label[-1] label[1]",
    "label[1] label[2]",
]
_WORD_TEMPLATES = [
    "bias",
    "word[0]",
    "folded[0]",
    "long_shape[0]",
    "length[0]",
    *_ngrams("lower", 1, 2),
    *_ngrams("lower", 2, 1),
    *_affixes(range(1, 6)),
    *_CHARACTER_FLAGS,
    *_ngrams("shape", 1, 2),
    *_ngrams("shape", 2, 1),
    *_ngrams("shape", 3, 1),
    *_expand("suffix2[{}]", (-1, 1)),
    *_expand("suffix3[{}]", (-1, 1)),
    "case[0] suffix3[0]",
    "case[-2] case[-1] case[0]",
    "case[0] case[1] case[2]",
    "lower[-1] shape[0]",
    "shape[0] lower[1]",
    *_LABEL_CONTEXTS,
]
# Pairing the word with labels further away costs time, and gains little.
_WORD_WITH_LABELS = ["label[-1] lower[0]", "label[1] lower[0]", "label[-1] label[1] lower[0]"]
_TAGGER_TEMPLATES = [
    *_WORD_TEMPLATES,
    *_WORD_WITH_LABELS,
    "layout",
    "lexicon",
    *_expand("label[{}] shape[0]", (-1, 1)),
    *_expand("label[{}] suffix2[0]", (-1, 1)),
    "label[-1] lower[1]",
    "label[1] lower[-1]",
]
_ENTITY_TEMPLATES = [
    *_WORD_TEMPLATES,
    *_WORD_WITH_LABELS,
    "layout",
    "compounds",
    "lexicon",
    *_expand("lower[0] case[0] case[{}]", (-1, 1)),
    # The word before or after a name of two words.
    "lower[-2] case[-1] case[0]",
    "case[0] case[1] lower[2]",
]
_FAR_CLUSTERS = [*_expand("cluster6[{}]", (-2, 2)), *_expand("cluster20[{}]", (-2, 2))]
_CLUSTER_WITH_LABELS = _expand("label[{}] cluster10[0]", (-1, 1))
_VECTOR_COLUMNS = [
    *_expand("vector_group{}", (32, 128, 512)),
    *("similar_label", "similar_labels", "guessed_label", "type_chance"),
]
_PAIRED_WITH_OUTER_LABEL = [
    *_expand("outer_label[{}]", (-1, 1)),
    *_expand("outer_label[{}] lower[0]", (-1, 1)),
    *_expand("lower[{}]", (-1, 0, 1)),
    *_expand("label[{}]", (-1, 1)),
    "case[0]",
    "usual_label[0]",
]
_OPTIONAL_TAG_ATOMS = ["optional_pos[0]", "optional_tag[0]", "optional_pos[0] optional_morph[0]"]

PRESETS: dict[str, list[str]] = {
    # Shen, Satta and Joshi (2007), Table 2. Set A is Ratnaparkhi's.
    "shen_a": [
        *_ngrams("word", 1, 2),
        *_affixes(range(1, 5), "cased_"),
        *_CHARACTER_FLAGS,
        "label[-1]",
        "label[-2] label[-1]",
    ],
    "shen_b": ["shen_a", "label[1]", "label[-1] label[1]", "label[1] label[2]"],
    "shen_c": ["shen_b", *_LABEL_CONTEXTS, *_expand("{} word[0]", _LABEL_CONTEXTS)],
    "shen_d": ["shen_c", *_ngrams("word", 2, 1)],
    "shen_e": ["shen_d", *_affixes(range(5, 10), "cased_")],
    # Gesmundo's Table 1 with his lexical features, then what Tables 3, 4 and 5 add to it.
    "gesmundo_1": ["shen_e", "capitals"],
    "gesmundo_3": [
        "gesmundo_1",
        "np[0]",
        "label[-1] np[-1] np[0]",
        "label[1] np[0] np[1]",
        "np[1] np[2]",
        "label[-1] label[1] label[2] np[1]",
        "label[-1] label[1] label[2] np[-2] np[-1] np[1] np[2]",
        "label[1] tag[-1] tag[1]",
        "label[1] label[2] tag[2]",
        "label[-2] tag[-1]",
        *_ngrams("tag", 5, 2),
    ],
    "gesmundo_4": [
        "gesmundo_1",
        "label[-1] tag[-2] tag[1]",
        "label[-2] label[-1] label[1] tag[-2] tag[1]",
    ],
    "gesmundo_5": ["gesmundo_1", *_ngrams("word", 2, 2), "tags"],
    # Before a sentence's first word the case is the edge, which sets that word apart.
    "capitals": ["case[-1] case[0]", *_ngrams("case", 3, 2)],
    "label_prefixes": [context.replace("label", "label_prefix") for context in _LABEL_CONTEXTS],
    "tags": [*_ngrams("tag", 1, 2), *_ngrams("tag", 2, 2), *_ngrams("tag", 3, 2)],
    "lexicon": [*_ngrams("usual_label", 1, 1), "usual_label[0] case[0]", "seen_labels[0]"],
    "clusters": [f"cluster{bits}[{offset}]" for bits in (4, 6, 10, 20) for offset in (-1, 0, 1)],
    "cluster_contexts": [
        "clusters",
        *_FAR_CLUSTERS,
        *_ngrams("cluster8", 2, 1),
        "cluster8[-1] cluster8[1]",
        *_CLUSTER_WITH_LABELS,
    ],
    "lookups": [
        "clusters",
        *_expand("usual_case[{0}] case[{0}]", (-1, 0, 1)),
        "usual_case[0] case[-1] case[0]",
        *_ngrams("word_classes", 1, 1),
        "word_classes[0] case[0]",
    ],
    "vectors": [
        *(run for column in _VECTOR_COLUMNS for run in _ngrams(column, 1, 1)),
        *(f"{column}[0] case[0]" for column in _VECTOR_COLUMNS),
        *_expand("guessed_label[{0}] case[{0}]", (-1, 1)),
        *_expand("guessed_type[{0}] case[{0}]", (-1, 1)),
    ],
    "runs": ["run.position[0] shape[0]", *_expand("{}[0] run.position[0]", _RUN_SPELLINGS)],
    "run_vectors": _unit_vectors("run"),
    "segment_vectors": _unit_vectors("segment"),
    "document": [
        "other_left[0]",
        "other_right[0]",
        "other_case[0] case[0]",
        *_ngrams("other_label", 1, 1),
        "other_label[0] case[0]",
    ],
    # Each reads outer_label[0], so that the search for outermost spans can skip them all at once.
    "nested": ["outer_label[0]", *_expand("outer_label[0] {}", _PAIRED_WITH_OUTER_LABEL)],
    "layout": ["attached[0] lower[0]", *_expand("line_break[{}]", (0, 1))],
    # A mark with the words on both its sides, seen from each of the three: "Jean-Claude".
    "compounds": [
        "attached[-1] lower[-1] case[-2] case[0]",
        "attached[0] lower[0] case[-1] case[1]",
        "attached[1] lower[1] case[0] case[2]",
    ],
    "words": [*_WORD_TEMPLATES, *_expand("{} lower[0]", _LABEL_CONTEXTS)],
    "tagger": _TAGGER_TEMPLATES,
    # With hundreds of labels, the words two away cost much time and gain nothing.
    "morphology": [
        x for x in _TAGGER_TEMPLATES if x not in ("lower[-2]", "lower[2]", "shape[-2]", "shape[2]")
    ],
    "entities": ["words", *_ENTITY_TEMPLATES, *_ngrams("lower", 2, 2)],
    "chunks": [
        "words",
        "layout",
        "tags",
        *_ngrams("lower", 2, 2),
        *_ngrams("tag", 1, 3),
        *_ngrams("tag", 3, 3),
        *_ngrams("tag", 4, 2),
        "tag[-1] tag[1]",
        *_expand("label[{}] tag[0]", (-1, 1)),
        *_expand("label[{0}] tag[{0}] tag[0]", (-1, 1)),
        *_expand("lower[0] tag[{}]", (-1, 1)),
        *_expand("lower[{}] tag[0]", (-1, 1)),
    ],
    "sentences": [
        "bias",
        *_ngrams("lower", 1, 2),
        *_ngrams("shape", 1, 2),
        *_ngrams("lower", 2, 2)[:3],
        *_ngrams("shape", 2, 2)[:3],
        *_expand("word[{}]", (-2, -1, 0)),
        *_expand("suffix3[{}]", (-1, 0)),
        "mark_kind[-1] case[0]",
        "mark_kind[-1] word[0]",
        "mark_kind[-1] mark_kind[0] case[1]",
        "mark_kind[-2] mark_kind[-1] case[0]",
        "lower[-1] shape[0]",
        "length[-2] case[-2] lower[-1]",
        "gap[0] mark_kind[-1] mark_kind[0]",
        "gap[0] lower[-1]",
        "gap[0] lower[0]",
        "gap[0] gap[-1] mark_kind[-2] mark_kind[-1]",
        "line_break[0]",
        "line_break[0] mark_kind[-1] case[0]",
        *_expand("label[{}]", (-2, -1, 1, 2)),
        "label[-2] lower[-1]",
        # Where no mark ends a sentence, as after a heading or in a signature.
        *_expand("usual_label[0] {}", ["case[0]", "mark_kind[-1]", "case[-1] case[0] case[1]"]),
        "seen_labels[0] case[0]",
        *_expand("word[0] {}", ["case[-1]", "word[1]", "case[1] case[2]"]),
        *_expand("{}[-1] case[0]", ["word", "suffix3", "folded"]),
        *_expand("case[-1] case[0] {}", ["case[-2] case[1]", "lower[1]", "lower[-2]"]),
        "shape[-2] shape[-1] shape[0] shape[1]",
        "folded[-2] folded[-1]",
        *_expand("shape[{}]", (-4, -3, 3)),
        "lower[-3]",
    ],
    "sentences_accurate": [
        "sentences",
        "lookups",
        "cluster_contexts",
        "usual_case[0] case[0] mark_kind[-1]",
        "cluster8[-1] case[0]",
        "cluster8[0] case[0] case[-1]",
    ],
    "lemmas": [
        "bias",
        "shape[0]",
        "length[0]",
        *_expand("prefix{}[0]", range(1, 4)),
        *_expand("suffix{}[0]", range(1, 6)),
        *(f"{tags} case[0]" for tags in _OPTIONAL_TAG_ATOMS),
        *(f"{tags} suffix{size}[0]" for tags in _OPTIONAL_TAG_ATOMS for size in range(1, 6)),
        "optional_pos[0] optional_morph[0] prefix2[0]",
        "case[-1] case[0]",
    ],
    "tagger_accurate": [
        "tagger",
        "lookups",
        *_FAR_CLUSTERS,
        *_ngrams("lower", 2, 2),
        "lower[-1] suffix3[0]",
        "suffix3[0] lower[1]",
    ],
    # With the word tables, labels two away and word bigrams on either side gain nothing.
    "entities_with_tables": [*_ENTITY_TEMPLATES, "lookups", *_FAR_CLUSTERS, *_CLUSTER_WITH_LABELS],
    "entities_accurate": ["entities_with_tables", "document"],
    "chunks_accurate": ["chunks", "cluster_contexts"],
}
