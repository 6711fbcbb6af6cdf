"""A model's feature templates, with the columns and resources that they read."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import srsly
from spacy.tokens import Doc

from ..annotation.layers import Layer
from ..annotation.stores.base import TokenStore
from ..errors import GuidedError
from ..kernel.columns import fill_columns
from ..kernel.words import ABSENT, EDGE, hash_text
from ..settings import AUTO
from ..tokenization.normalization import NORMALIZERS, NormalizedWord
from ..tokenization.quotes import SINGLE_QUOTES
from .batch import BASE_SPELLING_COLUMNS, Batch
from .column_factory import ColumnFactory
from .columns import ColumnFunction
from .document_context import other_occurrence_labels
from .punctuation import DOUBLE_QUOTE_ROW, OPENING_QUOTES, SINGLE_QUOTE_ROW
from .resources.base import InitResources
from .resources.gazetteers import gazetteer_templates
from .resources.vectors.columns import VectorFeatures
from .templates import LABEL_COLUMN_RE, LABEL_OFFSETS, Template, parse_templates, read_label_part
from .token_table import TokenTable
from .word_cache import WordColumnCache, shared_word_cache, spelling_slice


@cache
def _common_spelling_columns() -> list[str]:
    """Return the spelling columns of the "words" preset, whose word cache most components share."""
    templates = parse_templates(["words"], lambda _: None)
    names = (atom.column for template in templates for atom in template.atoms)
    return list(filter(spelling_slice, dict.fromkeys([*BASE_SPELLING_COLUMNS, *names])))


class FeatureSet:
    """Extracts a model's features from Docs, and compiles its templates for the Cython kernel.

    templates (Sequence[str]): Feature templates, and names of presets.
    functions (Mapping[str, ColumnFunction] | None): The user's column functions, by column name.
    extra_columns (Sequence[str]): Columns that the learner needs though no template reads them.
    normalizer (str): A key of `NORMALIZERS`. A loaded model keeps the one it was trained with.
    auto (Sequence[str]): The templates that the preset `auto` stands for.

    `context_radius` is the furthest offset, to either side, that a template can read.
    """

    def __init__(
        self,
        templates: Sequence[str],
        functions: Mapping[str, ColumnFunction] | None = None,
        extra_columns: Sequence[str] = (),
        normalizer: str = "standard",
        auto: Sequence[str] = ("tagger",),
    ) -> None:
        self.auto = auto
        self.normalizer = normalizer
        self.requested = templates
        self.functions = dict(functions or {})
        self.extra_columns = extra_columns
        for name, function in self.functions.items():
            if not callable(function) or spelling_slice(name) or LABEL_COLUMN_RE.fullmatch(name):
                raise GuidedError(
                    f"columns.{name} must be a registered function from a Doc to one value a "
                    f"token, under a name that no spelling or label column has."
                )
        factory = ColumnFactory(self.functions, normalizer)
        self.templates: list[Template] = parse_templates(templates, factory.check_name, auto)
        atoms = [atom for template in self.templates for atom in template.atoms]
        self.context_radius = max([*LABEL_OFFSETS, *(abs(atom.offset) for atom in atoms)])
        self.label_columns = sorted({"label", *(atom.column for atom in atoms if atom.reads_label)})
        used = (atom.column for atom in atoms if not atom.reads_label)
        names = list(dict.fromkeys([*BASE_SPELLING_COLUMNS, *used, *self.extra_columns]))
        spelling = [name for name in names if spelling_slice(name)]
        common = _common_spelling_columns()
        self.spelling_columns = common if set(spelling) <= set(common) else spelling
        self.columns = {name: factory.make_column(name) for name in names if name not in spelling}
        self.resources = factory.resources
        self._words = shared_word_cache(self.spelling_columns, normalizer)
        self._word_columns = WordColumnCache(list(self.columns.values()))
        numbered = list(enumerate(self.columns.values()))
        self._token_columns = [(i, x) for i, x in numbered if not x.is_word_level]

    def _with_templates(self, lines: Sequence[str], normalizer: str = "standard") -> "FeatureSet":
        """Return a new feature set with other templates and the same user settings."""
        features = FeatureSet(lines, self.functions, self.extra_columns, normalizer, self.auto)
        features.requested = self.requested
        return features

    def with_more_templates(self, *lines: str) -> "FeatureSet":
        """Return a new feature set that has these templates or presets too."""
        templates = [*self.requested, *lines]
        return FeatureSet(templates, self.functions, self.extra_columns, self.normalizer, self.auto)

    @property
    def is_auto(self) -> bool:
        """Whether the config's templates include the preset `auto`."""
        return AUTO in map(str.strip, self.requested)

    def with_auto(self, auto: Sequence[str]) -> "FeatureSet":
        """Return a new feature set in which the preset `auto` stands for these templates."""
        return FeatureSet(self.requested, self.functions, self.extra_columns, self.normalizer, auto)

    def with_default_normalizer(self) -> "FeatureSet":
        """Return a new feature set with the requested templates and the default normalization."""
        return self._with_templates(self.requested)

    def with_resources(self, init_resources: InitResources) -> "FeatureSet":
        """Return a new feature set with its resources (lexicon, clusters, gazetteers...) built.

        If a resource is supplied but no template reads it, its default templates are added.
        """
        lines = list(self.requested)
        in_use = self._with_templates(lines).resources
        if init_resources.clusters and "clusters" not in in_use:
            lines.append("clusters")
        if init_resources.vectors is not None and "vectors" not in in_use:
            lines.append("vectors")
        for name in init_resources.gazetteers:
            if f"gazetteer.{name}" not in in_use:
                lines.extend(gazetteer_templates(name))
        features = self._with_templates(lines)
        for resource in features.resources.values():
            resource.initialize(init_resources)
        return features

    def token_table(
        self, source: TokenStore | Sequence[Doc], attributes: Sequence[int] = ()
    ) -> TokenTable:
        """Flatten texts to a `TokenTable`, reading more token `attributes` in the same pass."""
        return TokenTable(source, attributes, self._words)

    @property
    def needs_docs(self) -> bool:
        """Whether a column reads something that only a Doc has."""
        return any(column.needs_docs for column in self.columns.values())

    @property
    def label_derived_columns(self) -> np.ndarray:
        """The indices of the columns whose values are computed from labels."""
        return np.flatnonzero([column.is_label_derived for column in self.columns.values()])

    @property
    def exit_conditions(self) -> list[tuple[int, int]]:
        """Pairs of a column's index and the value that a token needs there to skip the search.

        Such an early-exit token is labelled by its words alone, and any other value in one of these
        columns could outweigh the words.
        """
        return [
            (index, column.early_exit_value)
            for index, column in enumerate(self.columns.values())
            if column.early_exit_value is not None and not column.is_word_level
        ]

    @property
    def copied_attributes(self) -> list[str] | None:
        """The token attributes to copy so that features can be read from a retokenised Doc.

        None if copying attributes is not enough.
        """
        lists = [column.copied_attributes for column in self.columns.values()]
        return None if None in lists else [name for names in lists for name in names or ()]

    @property
    def required_annotation(self) -> list[str]:
        """What earlier components must set, in the terms of `nlp.analyze_pipes`."""
        required = (column.requires for column in self.columns.values() if column.requires)
        return list(dict.fromkeys(required))

    @property
    def required_layers(self) -> dict[str, Layer]:
        """The annotation layers that a Doc must already have, by the column that reads each."""
        return {name: column.layer for name, column in self.columns.items() if column.layer}

    def read_spelling(self, tokens: TokenTable) -> Batch:
        """Return a batch with only the spelling columns (word, affixes, shape...) filled in."""
        table, word_ids = tokens.word_rows(self._words)
        if quotes := tokens.find_opening_quotes():
            word_ids[tokens.token_indices.searchsorted(quotes)] = [
                SINGLE_QUOTE_ROW if kind in SINGLE_QUOTES else DOUBLE_QUOTE_ROW
                for kind in tokens.kinds[quotes].tolist()
            ]
        return Batch.unlabelled(tokens, table, word_ids, len(self.columns))

    def read(self, tokens: TokenTable, *, training: bool = False) -> Batch:
        """Return a batch with the values of every feature column for these tokens."""
        batch = self.read_spelling(tokens)
        batch.for_training = training
        columns = self._token_columns
        if training:  # a label-derived column must not reveal a word's gold labels
            numbered = enumerate(self.columns.values())
            columns = [(i, x) for i, x in numbered if not x.is_word_level or x.is_label_derived]
        values = [
            (index, *column.read_indexed(tokens, batch, training)) for index, column in columns
        ]
        self._word_columns.fill(tokens, batch, values)
        return batch

    @property
    def needs_first_pass(self) -> bool:
        """Whether the templates read the labels that a first pass gave elsewhere in the Doc."""
        return "other_label" in self.columns

    def with_first_pass(self, batch: Batch, classes: np.ndarray, names: Sequence[str]) -> Batch:
        """Copy the batch, with the `other_label` column filled in from a first pass's labels.

        classes (np.ndarray): Each token's predicted label as an index into `names`, or -1.
        """
        second = batch.replace(columns=batch.columns.copy(), first_pass=(classes, names))
        second.cache.update(batch.cache)
        indices, categories = other_occurrence_labels(second)
        place = list(self.columns).index("other_label")
        fill_columns(second.columns, [(place, categories.values, indices)])
        return second

    def atom_values(self, batch: Batch, column: str, offset: int = 0) -> np.ndarray:
        """Return the hash that `column[offset]` reads at each token: EDGE outside its sequence."""
        if column in self.columns:
            values = batch.columns[:, list(self.columns).index(column)]
        else:
            values = batch.spelling_values(self.spelling_columns.index(column))
        if offset == 0:
            return values
        sizes = np.diff(batch.bounds)
        starts, stops = batch.bounds[:-1].repeat(sizes), batch.bounds[1:].repeat(sizes)
        source = np.arange(len(batch)) + offset
        inside = (source >= starts) & (source < stops)
        return np.where(inside, values.take(source, mode="clip"), np.uint32(EDGE))

    def read_strings(self, tokens: TokenTable, batch: Batch) -> dict[str, Sequence[str | None]]:
        """Return every column's values as readable strings, by column name, for explanations."""
        table, normalize = self._words.new_table(0), NORMALIZERS[self.normalizer]
        quotes: dict[int, NormalizedWord] = dict(enumerate(OPENING_QUOTES, start=DOUBLE_QUOTE_ROW))
        rows = [
            table.describe(*(quotes.get(word_id) or normalize(tokens[orth])))
            for orth, word_id in zip(tokens.orths.tolist(), batch.word_ids.tolist(), strict=True)
        ]
        spelling = {name: [row[i] for row in rows] for i, name in enumerate(self.spelling_columns)}
        others = {name: column.read_strings(tokens, batch) for name, column in self.columns.items()}
        return {**spelling, **others}

    def example_words(self, strings: Mapping[str, Sequence[str | None]]) -> dict[str, Any]:
        """Return example words for each cluster and vector group in `strings`, by column."""
        examples: dict[str, dict[str, list[str]]] = {}
        for name, column in self.columns.items():
            for value in dict.fromkeys(strings[name]):
                if value and (words := column.example_words(value)):
                    examples.setdefault(name, {})[value] = words
        return examples

    def similar_words(self, batch: Batch) -> list[list[tuple[str, str]]]:
        """Return each unseen token's nearest training words by word vector, with their labels."""
        vectors = self.resources.get("vectors")
        if isinstance(vectors, VectorFeatures):
            return vectors.similar_words(batch)
        return [[]] * len(batch)

    def label_values(self, labels: Sequence[str]) -> np.ndarray:
        """Hash the labels for the template columns that read labels, such as `label_prefix`.

        RETURNS (np.ndarray): A row for each of `label_columns`. It has the values for an undecided
            label, for the sequence's edge, and then for each label.
        """
        rows = [
            [ABSENT, EDGE, *(hash_text(read_label_part(view, label)) for label in labels)]
            for view in self.label_columns
        ]
        return np.array(rows, dtype=np.uint32)

    def for_kernel(self) -> list[tuple[int, list[Any], list[Any]]]:
        """Compile the templates to the tuples that `kernel.guided.scoring.FeatureScorer` takes."""
        compiled = []
        for template in self.templates:
            seed, multipliers = template.coefficients()
            column_atoms, label_atoms = [], []
            for atom, multiplier in zip(template.atoms, multipliers, strict=True):
                if atom.reads_label:
                    view = self.label_columns.index(atom.column)
                    label_atoms.append((multiplier, view, atom.offset))
                else:
                    is_token_column = atom.column in self.columns
                    names = list(self.columns) if is_token_column else self.spelling_columns
                    is_word_level = not is_token_column or self.columns[atom.column].is_word_level
                    location = (is_token_column, names.index(atom.column), atom.offset)
                    column_atoms.append((multiplier, *location, is_word_level))
            compiled.append((seed, column_atoms, label_atoms))
        return compiled

    def to_state(self, n_tokens_seen: int = 0) -> dict[str, Any]:
        """Return the data to save, with the training-only state if training has just begun."""
        resources = {
            name: resource.to_state() | resource.training_state(n_tokens_seen)
            for name, resource in self.resources.items()
        }
        return {
            "templates": [str(template) for template in self.templates],
            "spelling": self.normalizer,
            "resources": resources,
        }

    def with_state(self, state: dict[str, Any]) -> "FeatureSet":
        """Return a new feature set with these settings, and the saved templates and resources.

        The saved templates win over the requested ones, since the weights belong to them.
        """
        features = self._with_templates(state["templates"], state["spelling"])
        for name, resource in features.resources.items():
            resource.load_state(state["resources"][name])
        return features

    def __getstate__(self) -> tuple[Any, ...]:
        # Registered functions are often closures, which only cloudpickle sends to a process.
        functions = srsly.pickle_dumps(self.functions)
        return self.requested, functions, self.extra_columns, self.auto, self.to_state()

    def __setstate__(self, pickled: tuple[Any, ...]) -> None:
        self.requested, functions, self.extra_columns, self.auto, state = pickled
        self.functions = srsly.pickle_loads(functions)
        vars(self).update(vars(self.with_state(state)))
