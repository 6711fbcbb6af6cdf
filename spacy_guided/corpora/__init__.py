"""Readers for annotated corpora. docs/data.md lists the formats and options."""

from collections.abc import Iterator
from os import PathLike
from typing import TYPE_CHECKING, Any

from ..errors import CorpusError
from .diagnostics import CorpusWarning

if TYPE_CHECKING:
    from spacy.tokens import Doc
    from spacy.vocab import Vocab

__all__ = ["CorpusError", "CorpusWarning", "read_docs"]


def read_docs(path: str | PathLike[str], vocab: "Vocab", **options: Any) -> Iterator["Doc"]:
    """Stream gold Docs from a corpus.

    Bad input raises `CorpusError`. Skipped or repaired data gives a `CorpusWarning`.

    path (str | PathLike): A file, a folder or an archive.
    vocab (Vocab): The vocabulary for the Docs.
    **options (Any): Reading options, named as the flags of the `convert` command.
    YIELDS (Doc): The annotated Docs.
    """
    # Imported late, so that importing this package does not import spaCy.
    from .loading import load_and_warn
    from .options import ReadOptions

    return load_and_warn(path, vocab, ReadOptions.from_keywords(options))
