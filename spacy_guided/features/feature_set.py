"""A model's templates with the columns that they read."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import srsly
from spacy.tokens import Doc

from ..annotation.layers import Layer
from ..errors import GuidedError
from ..kernel.words import ABSENT, EDGE, hash_text
from ..tokenization.normalization import SPELLERS, NormalizedWord
from ..tokenization.quotes import is_single_quote
from .batch import FIRST_COLUMNS, NO_LABEL, Batch
from .column_factory import ColumnFactory, spelling_slice
from .columns import ColumnFunction
from .document_context import other_labels
from .punctuation import DOUBLE_QUOTE_ROW, OPENING_QUOTES, SINGLE_QUOTE_ROW
from .resources.base import InitResources
from .resources.gazetteers import default_templates
from .resources.vectors.columns import VectorFeatures
from .templates import LABEL_COLUMN, LABEL_OFFSETS, Template, parse_templates, view_label
from .token_table import TokenTable
from .word_cache import WordColumns, shared_cache


@cache
def _usual_spelling_columns() -> list[str]:
    """The columns of the word table that most components share."""
    atoms = (atom for x in parse_templates(["words"], lambda _: None) for atom in x.atoms)
    names = dict.fromkeys([*FIRST_COLUMNS, *(atom.column for atom in atoms)])
    return [name for name in names if spelling_slice(name)]


class FeatureSet:
    """Reads Docs into batches, and tells the kernel how to combine their columns.

    `also` names columns that a learner needs though no template reads them. `spelling` names
    one of the `SPELLERS`: a loaded model keeps the one that it was trained with.
    """

    def __init__(
        self,
        templates: Sequence[str],
        functions: Mapping[str, ColumnFunction] | None = None,
        also: Sequence[str] = (),
        spelling: str = "standard",
    ) -> None:
        self.spelling = spelling
        self.requested = templates
        self.functions = dict(functions or {})
        self.also = also
        for name, function in self.functions.items():
            if not callable(function) or spelling_slice(name) or LABEL_COLUMN.fullmatch(name):
                raise GuidedError(
                    f"columns.{name} must be a registered function from a Doc to one value a "
                    f"token, under a name that no spelling or label column has."
                )
        catalogue = ColumnFactory(self.functions, spelling)
        self.templates: list[Template] = parse_templates(templates, catalogue.check)
        atoms = [atom for template in self.templates for atom in template.atoms]
        self.sight = max([*LABEL_OFFSETS, *(abs(atom.offset) for atom in atoms)])  # to either side
        self.label_views = sorted({"label", *(atom.column for atom in atoms if atom.reads_label)})
        read = (atom.column for atom in atoms if not atom.reads_label)
        names = list(dict.fromkeys([*FIRST_COLUMNS, *read, *self.also]))
        spelled = [name for name in names if spelling_slice(name)]
        usual = _usual_spelling_columns()
        self.spelling_columns = usual if set(spelled) <= set(usual) else spelled
        self.columns = {name: catalogue.column(name) for name in names if not spelling_slice(name)}
        self.resources = catalogue.resources
        self._words = shared_cache(self.spelling_columns, spelling)
        self._by_word = WordColumns(list(self.columns.values()))

    def _with_templates(self, templates: Sequence[str], spelling: str = "standard") -> "FeatureSet":
        features = FeatureSet(templates, self.functions, self.also, spelling)
        features.requested = self.requested
        return features

    def with_more_templates(self, *lines: str) -> "FeatureSet":
        return FeatureSet([*self.requested, *lines], self.functions, self.also, self.spelling)

    def with_standard_spelling(self) -> "FeatureSet":
        return self._with_templates(self.requested)

    def initialized(self, init_resources: InitResources) -> "FeatureSet":
        """A set with its resources gathered. A resource that no template reads gets its preset."""
        lines = list(self.requested)
        read = self._with_templates(lines).resources
        if init_resources.clusters and "clusters" not in read:
            lines.append("clusters")
        if init_resources.vectors is not None and "vectors" not in read:
            lines.append("vectors")
        for name in init_resources.gazetteers:
            if f"gazetteer.{name}" not in read:
                lines.extend(default_templates(name))
        features = self._with_templates(lines)
        for resource in features.resources.values():
            resource.initialize(init_resources)
        return features

    def text(self, docs: Sequence[Doc], attributes: Sequence[int] = ()) -> TokenTable:
        return TokenTable(docs, attributes, self._words.kinds)

    @property
    def label_derived_columns(self) -> np.ndarray:
        return np.flatnonzero([column.is_label_derived for column in self.columns.values()])

    @property
    def blanks(self) -> list[tuple[int, int]]:
        """Each column that can outweigh a token's words, with its value where it does not."""
        columns = enumerate(self.columns.values())
        return [(i, x.blank) for i, x in columns if x.blank is not None and not x.by_word]

    @property
    def copied_attributes(self) -> list[str] | None:
        """What other tokens of a Doc's text need of its annotation. None if that would not do."""
        needs = [column.copied_attributes for column in self.columns.values()]
        return None if None in needs else [name for names in needs for name in names or ()]

    @property
    def required_annotation(self) -> list[str]:
        """What earlier components must set, in the terms of `nlp.analyze_pipes`."""
        needs = (column.requires for column in self.columns.values() if column.requires)
        return list(dict.fromkeys(needs))

    @property
    def required_layers(self) -> dict[str, Layer]:
        """The layers that must be set already, by the name of the column that reads each."""
        return {name: column.layer for name, column in self.columns.items() if column.layer}

    def read_spelling(self, text: TokenTable) -> Batch:
        """A batch whose other columns are still absent."""
        table, word_ids = self._words.index(text.orths, text.strings)
        if quotes := text.opening_quotes():
            word_ids[text.kept.searchsorted(quotes)] = [
                SINGLE_QUOTE_ROW if is_single_quote(kind) else DOUBLE_QUOTE_ROW
                for kind in text.kinds[quotes].tolist()
            ]
        columns = np.zeros((len(text), len(self.columns)), dtype=np.uint32)
        free = np.full(len(text), NO_LABEL, dtype=np.int32)
        return Batch(
            table, word_ids, columns, text.bounds, text.doc_bounds, free, origins=text.origins
        )

    def read(self, text: TokenTable, *, training: bool = False) -> Batch:
        batch = self.read_spelling(text)
        batch = replace(batch, for_training=True) if training else batch
        self._by_word.fill(text, batch)
        for index, column in enumerate(self.columns.values()):
            # In training, a hint must not tell a word's own labels.
            if not column.by_word or (training and column.is_label_derived):
                batch.columns[:, index] = column.read(text, batch, training)
        return batch

    @property
    def needs_first_pass(self) -> bool:
        return "other_label" in self.columns

    def with_first_pass(self, batch: Batch, classes: np.ndarray, names: Sequence[str]) -> Batch:
        informed = replace(batch, columns=batch.columns.copy(), first_pass=(classes, names))
        informed.shared.update(batch.shared)
        indices, choices = other_labels(informed)
        informed.columns[:, list(self.columns).index("other_label")] = choices.values.take(indices)
        return informed

    def values(self, batch: Batch, column: str, offset: int = 0) -> np.ndarray:
        """What the atom `column[offset]` reads at each token."""
        if column in self.columns:
            values = batch.columns[:, list(self.columns).index(column)]
        else:
            values = batch.spelling(self.spelling_columns.index(column))
        if offset == 0:
            return values
        sizes = np.diff(batch.bounds)
        source = np.arange(len(batch)) + offset
        inside = (source >= batch.bounds[:-1].repeat(sizes)) & (
            source < batch.bounds[1:].repeat(sizes)
        )
        return np.where(inside, values.take(source, mode="clip"), np.uint32(EDGE))

    def spell(self, text: TokenTable, batch: Batch) -> dict[str, Sequence[str | None]]:
        """Every column as text."""
        table, speller = self._words.new_table(0), SPELLERS[self.spelling]
        quotes: dict[int, NormalizedWord] = dict(enumerate(OPENING_QUOTES, start=DOUBLE_QUOTE_ROW))
        rows = [
            table.describe(*(quotes.get(word_id) or speller(text[orth])))
            for orth, word_id in zip(text.orths.tolist(), batch.word_ids.tolist(), strict=True)
        ]
        spelling = {name: [row[i] for row in rows] for i, name in enumerate(self.spelling_columns)}
        return {**spelling, **{name: c.spell(text, batch) for name, c in self.columns.items()}}

    def examples(self, spelling: Mapping[str, Sequence[str | None]]) -> dict[str, Any]:
        """Example words of a text's clusters and vector groups, by column and value."""
        found = {
            name: {
                x: own for x in dict.fromkeys(spelling[name]) if x and (own := column.examples(x))
            }
            for name, column in self.columns.items()
        }
        return {name: own for name, own in found.items() if own}

    def resemblances(self, batch: Batch) -> list[list[tuple[str, str]]]:
        """For each token, the training words that the vectors liken it to, with their labels."""
        vectors = self.resources.get("vectors")
        return (
            vectors.resemblances(batch)
            if isinstance(vectors, VectorFeatures)
            else [[]] * len(batch)
        )

    def label_values(self, labels: Sequence[str]) -> np.ndarray:
        """For each of `label_views`, the value of an unknown label, the edge and each label."""
        rows = [
            [ABSENT, EDGE, *(hash_text(view_label(view, label)) for label in labels)]
            for view in self.label_views
        ]
        return np.array(rows, dtype=np.uint32)

    def for_kernel(self) -> list[tuple[int, list[Any], list[Any]]]:
        """The templates as `kernel.guided.scoring.Scorer` takes them."""
        compiled = []
        for template in self.templates:
            seed, multipliers = template.coefficients()
            column_atoms, label_atoms = [], []
            for atom, multiplier in zip(template.atoms, multipliers, strict=True):
                if atom.reads_label:
                    view = self.label_views.index(atom.column)
                    label_atoms.append((multiplier, view, atom.offset))
                else:
                    of_token = atom.column in self.columns
                    names = list(self.columns) if of_token else self.spelling_columns
                    by_word = not of_token or self.columns[atom.column].by_word
                    place = (of_token, names.index(atom.column), atom.offset)
                    column_atoms.append((multiplier, *place, by_word))
            compiled.append((seed, column_atoms, label_atoms))
        return compiled

    def to_state(self, n_tokens_learnt: int = 0) -> dict[str, Any]:
        resources = {
            name: resource.to_state() | resource.training_state(n_tokens_learnt)
            for name, resource in self.resources.items()
        }
        return {
            "templates": [str(template) for template in self.templates],
            "spelling": self.spelling,
            "resources": resources,
        }

    def loaded(self, state: dict[str, Any]) -> "FeatureSet":
        """A set with these settings and the saved templates, which the weights belong to."""
        features = self._with_templates(state["templates"], state["spelling"])
        for name, resource in features.resources.items():
            resource.load_state(state["resources"][name])
        return features

    def __getstate__(self) -> tuple[Any, ...]:
        # Registered functions are often closures, which only cloudpickle sends to a process.
        return self.requested, srsly.pickle_dumps(self.functions), self.also, self.to_state()

    def __setstate__(self, pickled: tuple[Any, ...]) -> None:
        self.requested, functions, self.also, state = pickled
        self.functions = srsly.pickle_loads(functions)
        vars(self).update(vars(self.loaded(state)))
