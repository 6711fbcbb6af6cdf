"""What a caller gives as data: paths, or Docs and records in memory."""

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
_DEEPEST_RECORD = 50
_EXPECTED = "Give a path, several paths, or an iterable of Docs, Examples, pairs or records."


@dataclass(frozen=True)
class InMemory:
    name: str
    items: Sequence[Any]  # Docs, Sentences, and records as JSON would have them


Data = Sequence[Path] | InMemory


def name_of(data: Data) -> str:
    return data.name if isinstance(data, InMemory) else ", ".join(map(str, data))


def as_data(given: Any, name: str) -> Data:
    """What a caller gave, as paths or `InMemory`. Iterators become lists, to be read again."""
    if isinstance(given, DocBin):
        given = given.get_docs(Vocab())
    elif hasattr(given, "columns") and hasattr(given, "to_dict"):  # a data frame
        given = given.to_dicts() if hasattr(given, "to_dicts") else given.to_dict("records")
    elif isinstance(given, str | PathLike | Doc | Example | Mapping):
        given = [given]
    if not isinstance(given, Iterable):
        raise CorpusError(f"'{name}' cannot be {quote(given)}. {_EXPECTED}")
    if not (items := list(given)):
        raise CorpusError(f"'{name}' is empty. If it is an iterator, it may have been used up.")
    are_paths = [isinstance(item, str | PathLike) for item in items]
    if not any(are_paths):
        return InMemory(name, list(map(_as_item, items)))
    if not all(are_paths):
        index = are_paths.index(True)
        raise CorpusError(
            f"{name}, index {index}: {quote(items[index])} has no labels. {_EXPECTED}"
        )
    return list(map(Path, items))


def _as_item(item: Any) -> Any:
    if isinstance(item, Example):
        return item.reference
    return item if isinstance(item, Doc | Sentence) else _plain(item)


def _plain(value: Any, depth: int = 0) -> Any:
    if isinstance(value, Span):
        return [value.start_char, value.end_char, value.label_]
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        value = value.tolist()
    if value != value or depth > _DEEPEST_RECORD:  # a data frame has NaN for an empty cell
        return None
    if isinstance(value, Mapping):
        return {str(key): _plain(inner, depth + 1) for key, inner in value.items()}
    if isinstance(value, list | tuple | set | frozenset | SpanGroup):
        return [_plain(inner, depth + 1) for inner in value]
    return value


def is_our_key(key: Any) -> bool:
    return key == provenance.KEY or is_multiword_key(key)


def copies_in(vocab: Vocab, docs: Iterable[Doc]) -> Iterator[Doc]:
    """Copies of the Docs, as if read from a `.spacy` file. Only our own user data is kept."""
    for doc in docs:
        (copy,) = DocBin(STORED_ATTRIBUTES, docs=[doc]).get_docs(vocab)
        copy.user_data.update({k: v for k, v in doc.user_data.items() if is_our_key(k)})
        yield copy
