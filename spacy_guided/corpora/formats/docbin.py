"""Reading spaCy's binary `.spacy` (`DocBin`) files."""

from collections.abc import Iterator

from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from ...errors import CorpusError
from ...storage.sources import Source
from ..diagnostics import Diagnostics

_ZLIB_HEADER = b"\x78\x9c"


def is_docbin(source: Source) -> bool:
    """Whether a file is a serialized `DocBin`, judging by its extension or its first bytes."""
    if source.path.suffix == ".spacy":
        return True
    with source.open() as raw:
        return raw.read(len(_ZLIB_HEADER)) == _ZLIB_HEADER


def read_docbin(source: Source, vocab: Vocab, diagnostics: Diagnostics) -> Iterator[Doc]:
    """Read the Docs in a `.spacy` file, skipping empty ones with a warning."""
    diagnostics.note_detected("Format", "docbin")
    with source.open() as raw:
        content = raw.read()
    try:
        for doc in DocBin().from_bytes(content).get_docs(vocab):
            if len(doc):
                yield doc
            else:
                diagnostics.warn("Empty Docs skipped", source.name)
    except (ValueError, LookupError, TypeError, AttributeError, AssertionError) as error:
        raise CorpusError(f"{source.name}: is damaged, or is not a .spacy file.") from error
