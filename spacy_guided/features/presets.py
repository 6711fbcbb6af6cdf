"""Named lists of templates. A preset may include others."""

from collections.abc import Iterable


def _each(pattern: str, values: Iterable[int | str]) -> list[str]:
    return [pattern.format(value) for value in values]


def _runs(column: str, length: int, reach: int) -> list[str]:
    """Every run of `length` neighbours within `reach` of the token."""
    return [
        " ".join(f"{column}[{offset}]" for offset in range(first, first + length))
        for first in range(-reach, reach - length + 2)
    ]


def _affixes(sizes: range, kind: str = "") -> list[str]:
    return _each(kind + "prefix{}[0]", sizes) + _each(kind + "suffix{}[0]", sizes)


_SPELLING = ["has_digit[0]", "has_upper[0]", "has_hyphen[0]"]
_LABEL_CONTEXTS = [
    "label[-2]",
    "label[-1]",
    "label[1]",
    "label[2]",
    "label[-2] label[-1]",
    "label[-1] label[1]",
    "label[1] label[2]",
]


def _labels_with(atom: str) -> list[str]:
    return [f"{context} {atom}" for context in _LABEL_CONTEXTS]


_WORDS = [
    "bias",
    "word[0]",
    "folded[0]",
    "long_shape[0]",
    "length[0]",
    *_runs("lower", 1, 2),
    *_runs("lower", 2, 1),
    *_affixes(range(1, 6)),
    *_SPELLING,
    *_runs("shape", 1, 2),
    *_runs("shape", 2, 1),
    *_runs("shape", 3, 1),
    *_each("suffix2[{}]", (-1, 1)),
    *_each("suffix3[{}]", (-1, 1)),
    "case[0] suffix3[0]",
    "case[-2] case[-1] case[0]",
    "case[0] case[1] case[2]",
    "lower[-1] shape[0]",
    "shape[0] lower[1]",
    *_LABEL_CONTEXTS,
]
# The word with the labels beside it. Those further off cost time, and gain little.
_NEAR_LABELS = [f"{x} lower[0]" for x in ("label[-1]", "label[1]", "label[-1] label[1]")]
_TAGGER = [
    *_WORDS,
    *_NEAR_LABELS,
    "layout",
    "lexicon",
    *_each("label[{}] shape[0]", (-1, 1)),
    *_each("label[{}] suffix2[0]", (-1, 1)),
    "label[-1] lower[1]",
    "label[1] lower[-1]",
]
_ENTITIES = [
    *_WORDS,
    *_NEAR_LABELS,
    "layout",
    "compounds",
    "lexicon",
    *_each("lower[0] case[0] case[{}]", (-1, 1)),
    # The word before or after a name of two words.
    "lower[-2] case[-1] case[0]",
    "case[0] case[1] lower[2]",
]
_FAR_CLUSTERS = [*_each("cluster6[{}]", (-2, 2)), *_each("cluster20[{}]", (-2, 2))]
_CLUSTER_WITH_LABELS = _each("label[{}] cluster10[0]", (-1, 1))
_VECTOR_COLUMNS = [
    *_each("vector_group{}", (32, 128, 512)),
    *("similar_label", "similar_labels", "guessed_label", "type_chance"),
]
_BESIDE_OUTER_LABEL = [
    *_each("outer_label[{}]", (-1, 1)),
    *_each("outer_label[{}] lower[0]", (-1, 1)),
    *_each("lower[{}]", (-1, 0, 1)),
    *_each("label[{}]", (-1, 1)),
    "case[0]",
    "usual_label[0]",
]
_TAG_VIEWS = ["optional_pos[0]", "optional_tag[0]", "optional_pos[0] optional_morph[0]"]

PRESETS: dict[str, list[str]] = {
    # Shen, Satta and Joshi (2007), Table 2. Set A is Ratnaparkhi's.
    "shen_a": [
        *_runs("word", 1, 2),
        *_affixes(range(1, 5), "cased_"),
        *_SPELLING,
        "label[-1]",
        "label[-2] label[-1]",
    ],
    "shen_b": ["shen_a", "label[1]", "label[-1] label[1]", "label[1] label[2]"],
    "shen_c": ["shen_b", *_LABEL_CONTEXTS, *_labels_with("word[0]")],
    "shen_d": ["shen_c", *_runs("word", 2, 1)],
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
        *_runs("tag", 5, 2),
    ],
    "gesmundo_4": [
        "gesmundo_1",
        "label[-1] tag[-2] tag[1]",
        "label[-2] label[-1] label[1] tag[-2] tag[1]",
    ],
    "gesmundo_5": ["gesmundo_1", *_runs("word", 2, 2), "tags"],
    # Before a sentence's first word the case is the edge, which sets that word apart.
    "capitals": ["case[-1] case[0]", *_runs("case", 3, 2)],
    "label_prefixes": [context.replace("label", "label_prefix") for context in _LABEL_CONTEXTS],
    "tags": [*_runs("tag", 1, 2), *_runs("tag", 2, 2), *_runs("tag", 3, 2)],
    "lexicon": [*_runs("usual_label", 1, 1), "usual_label[0] case[0]", "seen_labels[0]"],
    "clusters": [f"cluster{bits}[{offset}]" for bits in (4, 6, 10, 20) for offset in (-1, 0, 1)],
    "cluster_contexts": [
        "clusters",
        *_FAR_CLUSTERS,
        *_runs("cluster8", 2, 1),
        "cluster8[-1] cluster8[1]",
        *_CLUSTER_WITH_LABELS,
    ],
    "lookups": [
        "clusters",
        *_each("usual_case[{0}] case[{0}]", (-1, 0, 1)),
        "usual_case[0] case[-1] case[0]",
        *_runs("word_classes", 1, 1),
        "word_classes[0] case[0]",
    ],
    "vectors": [
        *(run for column in _VECTOR_COLUMNS for run in _runs(column, 1, 1)),
        *(f"{column}[0] case[0]" for column in _VECTOR_COLUMNS),
        *_each("guessed_label[{0}] case[{0}]", (-1, 1)),
        *_each("guessed_type[{0}] case[{0}]", (-1, 1)),
    ],
    "document": [
        "other_left[0]",
        "other_right[0]",
        "other_case[0] case[0]",
        *_runs("other_label", 1, 1),
        "other_label[0] case[0]",
    ],
    # Each reads outer_label[0], so that the search for outermost spans can skip them all at once.
    "nested": [
        "outer_label[0]",
        *(f"outer_label[0] {atoms}" for atoms in _BESIDE_OUTER_LABEL),
    ],
    "layout": ["attached[0] lower[0]", *_each("line_break[{}]", (0, 1))],
    # A mark with the words on both its sides, seen from each of the three: "Jean-Claude".
    "compounds": [
        "attached[-1] lower[-1] case[-2] case[0]",
        "attached[0] lower[0] case[-1] case[1]",
        "attached[1] lower[1] case[0] case[2]",
    ],
    "words": [*_WORDS, *_labels_with("lower[0]")],
    "tagger": _TAGGER,
    # With hundreds of labels, the words two away cost much time and gain nothing.
    "morphology": [
        x for x in _TAGGER if x not in ("lower[-2]", "lower[2]", "shape[-2]", "shape[2]")
    ],
    "entities": ["words", *_ENTITIES, *_runs("lower", 2, 2)],
    "chunks": [
        "words",
        "layout",
        "tags",
        *_runs("lower", 2, 2),
        *_runs("tag", 1, 3),
        *_runs("tag", 3, 3),
        *_runs("tag", 4, 2),
        "tag[-1] tag[1]",
        *_each("label[{}] tag[0]", (-1, 1)),
        *_each("label[{0}] tag[{0}] tag[0]", (-1, 1)),
        *_each("lower[0] tag[{}]", (-1, 1)),
        *_each("lower[{}] tag[0]", (-1, 1)),
    ],
    "sentences": [
        "bias",
        *_runs("lower", 1, 2),
        *_runs("shape", 1, 2),
        *_runs("lower", 2, 2)[:3],
        *_runs("shape", 2, 2)[:3],
        *_each("word[{}]", (-2, -1, 0)),
        *_each("suffix3[{}]", (-1, 0)),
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
        *_each("label[{}]", (-2, -1, 1, 2)),
        "label[-2] lower[-1]",
        # Where no mark ends a sentence, as after a heading or in a signature.
        *_each("usual_label[0] {}", ["case[0]", "mark_kind[-1]", "case[-1] case[0] case[1]"]),
        "seen_labels[0] case[0]",
        *_each("word[0] {}", ["case[-1]", "word[1]", "case[1] case[2]"]),
        *_each("{}[-1] case[0]", ["word", "suffix3", "folded"]),
        *_each("case[-1] case[0] {}", ["case[-2] case[1]", "lower[1]", "lower[-2]"]),
        "shape[-2] shape[-1] shape[0] shape[1]",
        "folded[-2] folded[-1]",
        *_each("shape[{}]", (-4, -3, 3)),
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
        *_each("prefix{}[0]", range(1, 4)),
        *_each("suffix{}[0]", range(1, 6)),
        *(f"{tags} case[0]" for tags in _TAG_VIEWS),
        *(f"{tags} suffix{size}[0]" for tags in _TAG_VIEWS for size in range(1, 6)),
        "optional_pos[0] optional_morph[0] prefix2[0]",
        "case[-1] case[0]",
    ],
    "tagger_accurate": [
        "tagger",
        "lookups",
        *_FAR_CLUSTERS,
        *_runs("lower", 2, 2),
        "lower[-1] suffix3[0]",
        "suffix3[0] lower[1]",
    ],
    # Beside the tables, the far labels and the pairs of words to each side gain nothing.
    "entities_with_tables": [*_ENTITIES, "lookups", *_FAR_CLUSTERS, *_CLUSTER_WITH_LABELS],
    "entities_accurate": ["entities_with_tables", "document"],
    "chunks_accurate": ["chunks", "cluster_contexts"],
}
