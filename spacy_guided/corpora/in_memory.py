"""Normalising the data that a caller passes: paths, or Docs and records in memory."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from spacy.tokens import Doc, DocBin, Span, SpanGroup
from spacy.tokens.doc import DOCBIN_ALL_ATTRS
from spacy.training import Example
from spacy.vocab import Vocab

from ..errors import CorpusError, quote
from ..tokenization.multiwords import is_multiword_key
from . import provenance
from .sentences import Sentence

# A stored norm would override the one that the training pipeline's language gives each word.
STORED_ATTRIBUTES = [name for name in DOCBIN_ALL_ATTRS if name != "NORM"]
_MAX_RECORD_NESTING = 50
_DATA_ADVICE = "Give a path, several paths, or an iterable of Docs, Examples, pairs or records."


@dataclass(frozen=True)
class InMemoryCorpus:
    """A corpus that was passed as Python objects, not as files.

    name: The name that messages use for the corpus.
    items: Docs, Sentences, and records made of JSON types.
    """

    name: str
    items: Sequence[Any]


CorpusInput = Sequence[Path] | InMemoryCorpus


def get_corpus_name(data: CorpusInput) -> str:
    """The name that messages use for a corpus: its paths, or the name of its in-memory data."""
    return data.name if isinstance(data, InMemoryCorpus) else ", ".join(map(str, data))


def to_corpus_input(data: Any, name: str) -> CorpusInput:
    """Normalise a caller's data. An iterator becomes a list, so that it can be read again.

    data (Any): Paths, a DocBin, a data frame, or Docs, Examples, pairs or records.
    name (str): The name of the argument, for messages.
    RETURNS (CorpusInput): A list of paths, or an in-memory corpus.
    """
    if isinstance(data, DocBin):
        data = data.get_docs(Vocab())
    elif hasattr(data, "columns") and hasattr(data, "to_dict"):  # a data frame
        data = data.to_dicts() if hasattr(data, "to_dicts") else data.to_dict("records")
    elif isinstance(data, str | PathLike | Doc | Example | Mapping):
        data = [data]
    if not isinstance(data, Iterable):
        raise CorpusError(f"'{name}' cannot be {quote(data)}. {_DATA_ADVICE}")
    if not (items := list(data)):
        raise CorpusError(f"'{name}' is empty. If it is an iterator, it may have been used up.")
    are_paths = [isinstance(item, str | PathLike) for item in items]
    if not any(are_paths):
        return InMemoryCorpus(name, list(map(_normalize_item, items)))
    if not all(are_paths):
        index = are_paths.index(True)
        problem = f"{quote(items[index])} has no labels."
        raise CorpusError(f"{name}, index {index}: {problem} {_DATA_ADVICE}")
    return list(map(Path, items))


def _normalize_item(item: Any) -> Any:
    """Convert one item of an in-memory corpus to a Doc, a Sentence or a record of JSON types."""
    if isinstance(item, Example):
        return item.reference
    return item if isinstance(item, Doc | Sentence) else _to_json_types(item)


def _to_json_types(value: Any, depth: int = 0) -> Any:
    """Convert a value to JSON types, recursively. A Span becomes [start_char, end_char, label]."""
    if isinstance(value, Span):
        return [value.start_char, value.end_char, value.label_]
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        value = value.tolist()
    if value != value or depth > _MAX_RECORD_NESTING:  # a data frame has NaN for an empty cell
        return None
    if isinstance(value, Mapping):
        return {str(key): _to_json_types(inner, depth + 1) for key, inner in value.items()}
    if isinstance(value, list | tuple | set | frozenset | SpanGroup):
        return [_to_json_types(inner, depth + 1) for inner in value]
    return value


def is_guided_user_data(key: Any) -> bool:
    """Whether a key of `doc.user_data` is one that this package sets."""
    return key == provenance.USER_DATA_KEY or is_multiword_key(key)


def copy_docs(vocab: Vocab, docs: Iterable[Doc]) -> Iterator[Doc]:
    """Copy Docs into `vocab`, as if through a `.spacy` file. Other packages' user data is lost."""
    for doc in docs:
        (copy,) = DocBin(STORED_ATTRIBUTES, docs=[doc]).get_docs(vocab)
        copy.user_data.update({k: v for k, v in doc.user_data.items() if is_guided_user_data(k)})
        yield copy
