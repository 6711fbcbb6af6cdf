"""A `.spacy` file. spaCy's `DocBin` holds all its Docs in memory, so this joins small ones."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from tempfile import TemporaryFile
from typing import IO

import srsly
from spacy.tokens import DocBin

from ...errors import GuidedError
from ..labelled import Labelled
from .base import Writer

# msgpack's marks for a map of up to 15 keys, and for bytes and a list with a 32-bit length.
_SMALL_MAP, _BYTES, _LIST = 0x80, 0xC6, 0xDD
_LONGEST_FIELD = 2**32 - 1
_SAME_IN_EVERY_PART = ("version", "attrs")
_MOST_REMEMBERED_STRINGS = 200_000
_BLOCK_SIZE = 1 << 20


class DocBinWriter(Writer):
    def render(self, labelled: Labelled) -> bytes:
        doc, passage = labelled.doc, labelled.passage
        doc.user_data.update(source=passage.source, id=passage.id, offset=passage.offset)
        return DocBin(docs=[doc], store_user_data=True).to_bytes()

    def assemble(self, parts: Iterable[bytes], file: IO[bytes]) -> None:
        """A DocBin is one compressed map, whose lists and bytes each run over all the Docs."""
        empty = _unpacked(DocBin(store_user_data=True).to_bytes())
        with ExitStack() as open_files:
            fields = {
                name: _Field(value, open_files.enter_context(TemporaryFile()))
                for name, value in empty.items()
                if name not in _SAME_IN_EVERY_PART
            }
            written_strings: set[str] = set()
            for part in map(_unpacked, parts):
                part["strings"] = [x for x in part["strings"] if x not in written_strings]
                if len(written_strings) < _MOST_REMEMBERED_STRINGS:
                    written_strings.update(part["strings"])
                for name, field in fields.items():
                    field.extend(part[name])
            compressor = zlib.compressobj()
            file.write(compressor.compress(bytes([_SMALL_MAP | len(empty)])))
            for name, value in empty.items():
                blocks = fields[name].packed() if name in fields else [srsly.msgpack_dumps(value)]
                file.write(compressor.compress(srsly.msgpack_dumps(name)))
                file.writelines(map(compressor.compress, blocks))
            file.write(compressor.flush())


def _unpacked(doc_bin: bytes) -> dict:
    return srsly.msgpack_loads(zlib.decompress(doc_bin))


class _Field:
    """Bytes or a list, growing in a temporary file."""

    def __init__(self, empty: bytes | list, file: IO[bytes]) -> None:
        self._mark = _BYTES if isinstance(empty, bytes) else _LIST
        self._file, self._length = file, 0

    def extend(self, more: bytes | list) -> None:
        self._length += len(more)
        if self._length > _LONGEST_FIELD:
            raise GuidedError(
                "A .spacy file holds at most about 40 million tokens. Label the inputs in parts."
            )
        self._file.writelines([more] if isinstance(more, bytes) else map(srsly.msgpack_dumps, more))

    def packed(self) -> Iterator[bytes]:
        yield struct.pack(">BI", self._mark, self._length)
        self._file.seek(0)
        yield from iter(partial(self._file.read, _BLOCK_SIZE), b"")
