"""Features in plain words: `lower[-1]="of"` is `previous word is "of"`."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .replay import EDGE_WORD

_ATOM = re.compile(rf'(\S+?)\[(-?\d+)\]=({EDGE_WORD}|null|"(?:[^"\\]|\\.)*")')
_WITHOUT_ATOMS = {
    "bias": "the label's bias, which every word gets",
    "recall_bias": "the setting recall_bias",
    "type_bias": "the setting type_bias",
    "rare_type": "the head start of a type with few examples",
}
_SUBJECTS = {-1: "previous word", 0: "this word", 1: "next word"}
# The phrase for each column, keyed without its trailing number. The value goes in the braces.
_PHRASES = {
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
_SPECIAL_VALUES = {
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
    ("other_case", "alone"): "has no telling case elsewhere",
    ("other_case", "lower"): "is in lower case elsewhere",
    ("other_case", "capital"): "has capitals in mid-sentence elsewhere",
    ("other_case", "both"): "is in both cases elsewhere",
}
_PLACES = {"B": "begins", "I": "is inside", "L": "ends", "E": "ends", "U": "is"}


class Wording(NamedTuple):
    """Puts one component's labels and features into plain words."""

    of_spans: bool = False
    examples: Mapping[str, Mapping[str, Sequence[str]]] = {}  # example words, by column and value

    def label(self, label: str) -> str:
        """The label as a predicate about a word: "is NN", or "begins a Cell"."""
        if not self.of_spans:
            return f"is {label}"
        if label == "O":
            return "is outside any span"
        return f"{_PLACES[label[0]]} {'an' if label[2].upper() in 'AEIO' else 'a'} {label[2:]}"

    def name(self, label: str) -> str:
        """The label as it is named on its own: NN, or "begins a Cell" in quotes."""
        return f'"{self.label(label)}"' if self.of_spans else label

    def parts(self, label: str) -> list[str]:
        """The label split into short lines, to stand under a word."""
        if not self.of_spans:
            return re.split(r"(?<=\w)[ |](?=\w)", label)
        place = "outside" if label == "O" else _PLACES[label[0]].split()[-1]
        return list(filter(None, [place, label[2:]]))

    def feature(self, feature: str) -> str:
        if feature in _WITHOUT_ATOMS:
            return _WITHOUT_ATOMS[feature]
        values = defaultdict(list)
        for column, offset, value in _ATOM.findall(feature):
            values[int(offset)].append((column, value))
        edges = {offset for offset, own in values.items() if own[0][1] == EDGE_WORD}
        # Leave out the offsets that lie beyond the nearest edge of the sentence.
        told = [x for x in sorted(values) if not any(x < end < 0 or 0 < end < x for end in edges)]
        return ", ".join(self._clause(offset, values[offset]) for offset in told)

    def _clause(self, offset: int, values: list[tuple[str, str]]) -> str:
        subject = subject_at(offset)
        if any(value == EDGE_WORD for _, value in values):
            return f"there is no {subject}"
        phrases = (self._phrase(column, str(json.loads(value))) for column, value in values)
        return f"{subject} {' and '.join(dict.fromkeys(phrases))}"

    def _phrase(self, column: str, value: str) -> str:
        if words := self.examples.get(column, {}).get(value):
            return "is grouped with " + ", ".join(f'"{word}"' for word in words)
        if self.of_spans and column in ("label", "outer_label"):
            return self.label(value) + " in the outer layer" * (column == "outer_label")
        return _phrase(column, value)


def subject_at(offset: int) -> str:
    return _SUBJECTS.get(offset) or f"word {abs(offset)} {'back' if offset < 0 else 'ahead'}"


def template_of(feature: str) -> str:
    """A feature's template as a config writes it: `lower[-1]` for `lower[-1]="of"`."""
    return _ATOM.sub(r"\1[\2]", feature)


def _phrase(column: str, value: str) -> str:
    if column.startswith("gazetteer."):
        return _place_in_list(column.removeprefix("gazetteer."), value)
    kind = column.rstrip("0123456789")
    if special := _SPECIAL_VALUES.get((kind, value)):
        return special
    if value == "no vector":
        return "has no vector"
    if kind == "usual_label":
        label, _, share = value.rpartition(" ")
        return f"was {share} {label} in training"
    if kind == "usual_case":
        how_often = "seldom" if int(value) < -1 else "usually" if int(value) > 1 else "often"
        return f"{how_often} has capitals"
    return _PHRASES[kind].format(value) if kind in _PHRASES else f'has {column} "{value}"'


def _place_in_list(name: str, value: str) -> str:
    if value == "O":
        return f"is not in the list {name}"
    place, label = value.split("-", 1)
    verb = {"B": "starts", "I": "is inside", "L": "ends", "U": "is"}[place]
    return f"{verb} an entry of the list {name}" + ("" if label == name else f" ({label})")
