"""Describes features in English: `lower[-1]="of"` becomes `previous word is "of"`."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..features.units import UNIT_COLUMN_RE
from .replay import EDGE_TEXT

_FEATURE_ATOM_RE = re.compile(rf'(\S+?)\[(-?\d+)\]=({EDGE_TEXT}|null|"(?:[^"\\]|\\.)*")')
_BIAS_DESCRIPTIONS = {
    "bias": "the label's bias, which every word gets",
    "recall_bias": "the setting recall_bias",
    "type_bias": "the setting type_bias",
    "rare_type": "the bias for a type with few examples",
}
_OFFSET_NAMES = {-1: "previous word", 0: "this word", 1: "next word"}
# The phrase for each column, keyed without its trailing number. The value goes in the braces.
_COLUMN_PHRASES = {
    **dict.fromkeys(["word", "lower", "orth"], 'is "{}"'),
    **dict.fromkeys(["prefix", "cased_prefix"], 'starts with "{}"'),
    **dict.fromkeys(["suffix", "cased_suffix"], 'ends in "{}"'),
    **dict.fromkeys(["shape", "long_shape"], "has the shape {}"),
    **dict.fromkeys(["tag", "pos", "optional_tag", "optional_pos"], "is tagged {}"),
    **dict.fromkeys(["morph", "optional_morph"], "has the morphology {}"),
    **dict.fromkeys(["chunk", "np"], "has the chunk label {}"),
    "label": "is labelled {}",
    "label_prefix": "has a label that starts with {}",
    "folded": 'is written like "{}"',
    "length": "has the length {}",
    "has_digit": "has a digit",
    "has_upper": "has a capital",
    "has_hyphen": "has a hyphen",
    "attached": "touches the token on its {}",
    "line_break": "follows a {}",
    "seen_labels": "had the labels {} in training",
    "word_classes": "is {} in the dictionary",
    "cluster": "is in cluster {}",
    "vector_group": "is in a group of vectors that has no training word",
    "similar_label": "resembles words labelled {}",
    "similar_labels": "resembles words labelled {}",
    "guessed_label": "has a vector that suggests {}",
    "guessed_type": "has a vector that suggests the type {}",
    "type_chance": "has a vector that suggests the type {}",
    "other_left": 'follows "{}" elsewhere',
    "other_right": 'precedes "{}" elsewhere',
    "other_label": "is labelled {} elsewhere",
    "outer_label": "has the outer label {}",
}
_VALUE_PHRASES = {
    ("case", "lower"): "is in lower case",
    ("case", "title"): "is capitalised",
    ("case", "upper"): "is in capitals",
    ("case", "mixed"): "is in mixed case",
    ("case", "none"): "has no case",
    ("length", "9"): "has 9 characters or more",
    ("attached", "neither"): "touches no token",
    ("attached", "both"): "touches both its neighbours",
    ("mark_kind", "word"): "is no punctuation",
    ("mark_kind", "mark"): "is punctuation",
    ("mark_kind", "stop"): "can end a sentence",
    ("mark_kind", "quote"): "is a quotation mark",
    ("gap", "space"): "follows a space",
    ("gap", "none"): "follows no space",
    ("spacy", "True"): "precedes a space",
    ("spacy", "False"): "precedes no space",
    ("line_break", "wrap"): "starts a wrapped line",
    ("line_break", "line"): "starts a line",
    ("seen_labels", "unknown"): "was not in training",
    ("usual_label", "unknown"): "was not in training",
    ("usual_case", "unknown"): "is not a common word",
    ("word_classes", "unknown"): "is not in the dictionary",
    ("cluster", "none"): "is in no cluster",
    ("other_case", "alone"): "has no informative case elsewhere",
    ("other_case", "lower"): "is in lower case elsewhere",
    ("other_case", "capital"): "has capitals in mid-sentence elsewhere",
    ("other_case", "both"): "is in both cases elsewhere",
}
_UNIT_NAMES = {"run": "run of one script", "segment": "segment"}
_UNIT_VERBS = {"previous": "comes after", None: "is in", "next": "comes before"}
_PREFIX_VERBS = {"B": "begins", "I": "is inside", "L": "ends", "E": "ends", "U": "is"}


class Wording(NamedTuple):
    """Describes one component's labels and features in English.

    has_spans (bool): Whether the labels encode spans, as B-PER does.
    examples (Mapping): Example words of each cluster or vector group, by column and value.
    """

    has_spans: bool = False
    examples: Mapping[str, Mapping[str, Sequence[str]]] = {}

    def label(self, label: str) -> str:
        """Describe a label as a predicate about a word, such as "is NN" or "begins a Cell"."""
        if not self.has_spans:
            return f"is {label}"
        if label == "O":
            return "is outside any span"
        article = "an" if label[2].upper() in "AEIO" else "a"
        return f"{_PREFIX_VERBS[label[0]]} {article} {label[2:]}"

    def label_name(self, label: str) -> str:
        """Refer to a label in a sentence: a tag as it is, a span label as "begins a Cell"."""
        return f'"{self.label(label)}"' if self.has_spans else label

    def label_lines(self, label: str) -> list[str]:
        """Split a label into short lines, to be shown under its word on the page."""
        if not self.has_spans:
            return re.split(r"(?<=\w)[ |](?=\w)", label)
        place = "outside" if label == "O" else _PREFIX_VERBS[label[0]].split()[-1]
        return list(filter(None, [place, label[2:]]))

    def describe_feature(self, feature: str) -> str:
        """Describe a feature in English, as `previous word is "of"` for `lower[-1]="of"`."""
        if feature in _BIAS_DESCRIPTIONS:
            return _BIAS_DESCRIPTIONS[feature]
        values = defaultdict(list)
        for column, offset, value in _FEATURE_ATOM_RE.findall(feature):
            values[int(offset)].append((column, value))
        edges = {offset for offset, pairs in values.items() if pairs[0][1] == EDGE_TEXT}
        # Leave out the offsets that lie beyond the nearest edge of the sentence.
        shown = [i for i in sorted(values) if not any(i < end < 0 or 0 < end < i for end in edges)]
        return ", ".join(self._describe_word(offset, values[offset]) for offset in shown)

    def _describe_word(self, offset: int, values: list[tuple[str, str]]) -> str:
        """Describe, in one clause, the (column, value) pairs read from the word at an offset."""
        subject = describe_offset(offset)
        if any(value == EDGE_TEXT for _, value in values):
            return f"there is no {subject}"
        phrases = (self._describe_value(column, str(json.loads(value))) for column, value in values)
        return f"{subject} {' and '.join(dict.fromkeys(phrases))}"

    def _describe_value(self, column: str, value: str) -> str:
        if self.has_spans and column in ("label", "outer_label"):
            return self.label(value) + (" in the outer layer" if column == "outer_label" else "")
        unit = UNIT_COLUMN_RE.fullmatch(column)
        if unit and unit[3] == "position":
            return f"is the {value} of a {_UNIT_NAMES[unit[2]]}"
        if words := self.examples.get(column, {}).get(value):
            phrase = "is grouped with " + ", ".join(f'"{word}"' for word in words)
        else:
            phrase = _describe_column_value(unit[3] if unit else column, value)
        return f"{_UNIT_VERBS[unit[1]]} a {_UNIT_NAMES[unit[2]]} that {phrase}" if unit else phrase


def describe_offset(offset: int) -> str:
    """Name the word at an offset from a token, such as "previous word" or "word 2 ahead"."""
    return _OFFSET_NAMES.get(offset) or f"word {abs(offset)} {'back' if offset < 0 else 'ahead'}"


def strip_values(feature: str) -> str:
    """A feature's template as a config writes it: `lower[-1]` for `lower[-1]="of"`."""
    return _FEATURE_ATOM_RE.sub(r"\1[\2]", feature)


def _describe_column_value(column: str, value: str) -> str:
    """Describe a feature column's value as a predicate about a word, such as "is capitalised"."""
    if column.startswith("gazetteer."):
        return _describe_gazetteer_match(column.removeprefix("gazetteer."), value)
    kind = column.rstrip("0123456789")
    if phrase := _VALUE_PHRASES.get((kind, value)):
        return phrase
    if value == "no vector":
        return "has no vector"
    if kind == "usual_label":
        label, _, share = value.rpartition(" ")
        return f"was {share} {label} in training"
    if kind == "usual_case":
        if abs(int(value)) <= 1:
            return "often has capitals"
        return "usually has capitals" if int(value) > 0 else "seldom has capitals"
    phrase = _COLUMN_PHRASES.get(kind)
    return phrase.format(value) if phrase else f'has {column} "{value}"'


def _describe_gazetteer_match(source: str, value: str) -> str:
    if value == "O":
        return f"is not in the list {source}"
    place, label = value.split("-", 1)
    verb = {"B": "starts", "I": "is inside", "L": "ends", "U": "is"}[place]
    return f"{verb} an entry of the list {source}" + ("" if label == source else f" ({label})")
