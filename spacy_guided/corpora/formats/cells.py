"""Building a `Sentence` from columns of cells, for CoNLL-U, token tables and token lists."""

import operator
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress, zip_longest

from spacy.parts_of_speech import IDS as UNIVERSAL_POS

from ...annotation.layers import CHUNKS, GROUP_LAYERS, SPANS
from ...errors import quote
from ...tokenization.unspaced_scripts import is_mostly_unspaced
from ..input_file import InputFile, LineRef
from ..schemes import BLANK_LABELS, OVERLAP_WARNING, SpanDecoder, split_stacked_label
from ..sentences import Sentence, SpanAnnotation

MORPH_FEATURES = re.compile(r"[^=|]+=[^=|]+(\|[^=|]+=[^=|]+)*")
_N_FIRST_CELLS = 2000
_MAX_DISTINCT_VALUES = 10_000
_BLANK_TAGS = ("_", "-X-")
_MIN_SINGLE_CHAR_TOKENS = 5
Columns = Sequence[Sequence[str]]
_SPAN_KIND_BY_ROLE = {"ent": "entity", **{layer.noun: layer.noun for layer in GROUP_LAYERS}}


@dataclass
class ColumnStats:
    """The values that a first pass over a file saw in one column.

    counts: How often each value occurs.
    first_cells: The column's first cells, in order.
    names: The label name for each number, if the labels are numbers.
    """

    counts: Counter[str] = field(default_factory=Counter)
    first_cells: list[str] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)

    def add(self, cells: Sequence[str]) -> None:
        """Count a batch of the column's cells, unless it has very many distinct values already."""
        self.first_cells = self.first_cells or list(cells[:_N_FIRST_CELLS])
        if len(self.counts) < _MAX_DISTINCT_VALUES:
            self.counts.update(cells)

    @cached_property
    def is_unspaced(self) -> bool:
        """Whether the column is mostly in a script written without spaces, such as Chinese."""
        return is_mostly_unspaced("".join(self.first_cells))

    @property
    def values(self) -> set[str]:
        """The distinct values in the column, other than blanks."""
        return set(self.counts) - BLANK_LABELS


class _SpanColumnDecoder:
    """Decodes a column of span labels, where a cell may stack several, as in B-ORG|U-LOC."""

    def __init__(self, file: InputFile, kind: str, counts: Counter[str]) -> None:
        stacks = {label: split_stacked_label(label) for label in counts if kind != CHUNKS.noun}
        self._is_stacked = any(len(stack) > 1 for stack in stacks.values())
        if self._is_stacked:
            counts = Counter(part for label in counts.elements() for part in stacks[label])
        self.decoder = SpanDecoder(file, kind, counts)

    def decode(self, cells: Sequence[str], places: Sequence[LineRef]) -> list[SpanAnnotation]:
        """Decode one sentence's IOB labels into spans, separately for each nesting level."""
        if not self._is_stacked:
            return [self.decoder.decode(cells, places)]
        levels = zip_longest(*map(split_stacked_label, cells), ["O", "O"], fillvalue="O")
        return [self.decoder.decode(level[:-1], places) for level in levels]


class SentenceBuilder:
    """Builds sentences from a file's columns, given each column's role, such as "word" or "ent"."""

    def __init__(self, file: InputFile, roles: list[str], columns: list[ColumnStats]) -> None:
        self._file, self._roles = file, roles
        self._label_names = {index: x.names for index, x in enumerate(columns) if x.names}
        self._span_columns = {
            index: _SpanColumnDecoder(file, _SPAN_KIND_BY_ROLE[role], columns[index].counts)
            for index, role in enumerate(roles)
            if role in _SPAN_KIND_BY_ROLE
        }

    def build(
        self, cells: Columns, places: Sequence[LineRef], spaces: list[bool] | None = None
    ) -> Sentence | None:
        """Build one sentence from its cells.

        cells (Columns): A list of cells for each column, in the order of the roles.
        places (Sequence[Place]): Each token's place in the file, for messages.
        spaces (list[bool] | None): Whether a space follows each token, if that is known.
        RETURNS (Sentence | None): The sentence, or None if no row has a word.
        """
        words = list(cells[self._roles.index("word")])
        if "" in words:
            return self._build_without_empty_words(cells, places, spaces)
        cells = list(cells)
        for index, names in self._label_names.items():
            cells[index] = [names.get(cell, cell) for cell in cells[index]]
        columns = dict(zip(self._roles, cells, strict=True))
        if "start" in columns and "end" in columns:
            spaces = [*map(operator.ne, columns["end"], columns["start"][1:]), True]
        values: dict[str, list[str]] = {
            role: ["" if cell in _BLANK_TAGS else cell for cell in columns[role]]
            for role in ("tag", "pos")
            if role in columns
        }
        if "pos" in values:
            values["pos"] = [cell.upper() for cell in values["pos"]]
            self._check_pos(values["pos"], places)
        if "lemma" in columns:
            pairs = zip(words, columns["lemma"], strict=True)
            values["lemma"] = ["" if lemma == "_" != word else lemma for word, lemma in pairs]
        if "morph" in columns:
            values["morph"] = list(columns["morph"])
            self._clean_morphs(values, places)
        sentence = Sentence(words, spaces, values)
        self._add_spans(sentence, cells, places)
        return sentence

    def _add_spans(self, sentence: Sentence, cells: Columns, places: Sequence[LineRef]) -> None:
        """Decode the span columns, and set the sentence's entities, chunks and nested spans."""
        nested: list[SpanAnnotation] = []
        for index, column in self._span_columns.items():
            first, *others = column.decode(cells[index], places)
            role = self._roles[index]
            if role == "ent":
                sentence.ents = first
            elif role == CHUNKS.noun:
                sentence.groups[CHUNKS.key] = first
            nested += [first, *others] if role == SPANS.noun else others
        if nested:
            sentence.set_all_spans(span for spans in nested for span in spans.ranges)
            flat = sentence.ents.ranges if sentence.ents else []
            if flat and (n_nested := len(sentence.groups[SPANS.key].ranges) - len(flat)):
                self._file.warn(places[0], OVERLAP_WARNING, n_nested)

    def _build_without_empty_words(
        self, cells: Columns, places: Sequence[LineRef], spaces: list[bool] | None
    ) -> Sentence | None:
        """Build a sentence without its wordless rows, which in Chinese or Thai mark spaces."""
        words = cells[self._roles.index("word")]
        are_characters = len(words) >= _MIN_SINGLE_CHAR_TOKENS and max(map(len, words)) == 1
        if spaces is None and (are_characters or is_mostly_unspaced("".join(words))):
            spaces = [not word for word in words[1:]] + [True]
        else:
            self._file.warn(places[words.index("")], "Rows with no word, left out", words.count(""))
        if not any(words):
            return None
        kept = [list(compress(column, words)) for column in cells]
        spaces = spaces and list(compress(spaces, words))
        return self.build(kept, list(compress(places, words)), spaces)

    def report(self) -> None:
        """After a file's last sentence, report each span column's label scheme and warnings."""
        for column in self._span_columns.values():
            column.decoder.report()

    def _check_pos(self, cells: list[str], places: Sequence[LineRef]) -> None:
        for cell, place in zip(cells, places, strict=True):
            if cell not in UNIVERSAL_POS:
                raise self._file.error(
                    place,
                    f"{quote(cell)} is not a Universal Dependencies part of speech. Correct it, "
                    f"or replace 'pos' with 'tag' or _ in --columns {','.join(self._roles)}",
                )

    def _clean_morphs(self, values: dict[str, list[str]], places: Sequence[LineRef]) -> None:
        """Validate the morphological features, and blank a `_` on a word that has no tag.

        On a tagged word, `_` means "no features". On an untagged word it means "not annotated".
        """
        tag_columns = [values[role] for role in ("tag", "pos") if role in values]
        for index, cell in enumerate(values["morph"]):
            if cell == "_":
                if tag_columns and not any(column[index] for column in tag_columns):
                    values["morph"][index] = ""
            elif cell and not MORPH_FEATURES.fullmatch(cell):
                raise self._file.error(
                    places[index],
                    f"{quote(cell)} is not a list of features such as Case=Nom|Number=Sing. "
                    f"Correct it, or replace 'morph' with _ in --columns {','.join(self._roles)}",
                )
