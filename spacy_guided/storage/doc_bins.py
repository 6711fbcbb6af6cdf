"""Writing a `.spacy` file of any size. spaCy's `DocBin` holds all its Docs in memory."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from tempfile import TemporaryFile
from typing import IO, Any

import srsly
from spacy.tokens import DocBin
from srsly.msgpack import Packer

from ..errors import GuidedError

# The serialised fields of a DocBin that holds one batch of the Docs.
DocBinPart = dict[str, Any]

# msgpack's type codes for a map of up to 15 keys, and for bytes and a list with a 32-bit length.
_MSGPACK_MAP, _MSGPACK_BYTES, _MSGPACK_LIST = 0x80, 0xC6, 0xDD
_MAX_FIELD_LENGTH = 2**32 - 1
_CONSTANT_FIELDS = ("version", "attrs")
_MAX_DEDUPED_STRINGS = 200_000
_BLOCK_SIZE = 1 << 20
_COMPRESSION_LEVEL = 2  # low, for speed


def unpack_doc_bin(doc_bin: bytes) -> DocBinPart:
    """Decompress a serialised DocBin into a dict of its fields."""
    return srsly.msgpack_loads(zlib.decompress(doc_bin))


def new_packer() -> Packer:
    """A msgpack packer to reuse, as `srsly.msgpack_dumps` scans all entry points at each call."""
    return Packer(use_bin_type=True)


def write_doc_bin_parts(empty: DocBin, parts: Iterable[DocBinPart], file: IO[bytes]) -> None:
    """Concatenate the fields of several DocBins into one `.spacy` file, in bounded memory.

    empty (DocBin): An empty DocBin with the same attributes as the parts.
    parts (Iterable[DocBinPart]): The fields of each batch of Docs.
    file (IO[bytes]): The output.
    """
    layout, pack = unpack_doc_bin(empty.to_bytes()), new_packer().pack
    with ExitStack() as open_files:
        fields = {
            name: _SpooledField(value, open_files.enter_context(TemporaryFile()))
            for name, value in layout.items()
            if name not in _CONSTANT_FIELDS
        }
        written_strings: set[str] = set()
        for part in parts:
            part["strings"] = [x for x in part["strings"] if x not in written_strings]
            if len(written_strings) < _MAX_DEDUPED_STRINGS:
                written_strings.update(part["strings"])
            for name, field in fields.items():
                field.extend(part[name])
        compressor = zlib.compressobj(_COMPRESSION_LEVEL)
        file.write(compressor.compress(bytes([_MSGPACK_MAP | len(layout)])))
        for name, value in layout.items():
            blocks = fields[name].iter_packed() if name in fields else [pack(value)]
            file.write(compressor.compress(pack(name)))
            file.writelines(map(compressor.compress, blocks))
        file.write(compressor.flush())


class _SpooledField:
    """One field of a DocBin, bytes or a list, that is accumulated in a temporary file."""

    def __init__(self, empty: bytes | list, file: IO[bytes]) -> None:
        self._type_code = _MSGPACK_BYTES if isinstance(empty, bytes) else _MSGPACK_LIST
        self._file, self._length, self._pack = file, 0, new_packer().pack

    def extend(self, values: bytes | list) -> None:
        self._length += len(values)
        if self._length > _MAX_FIELD_LENGTH:
            advice = "Take the input in parts."
            raise GuidedError(f"A .spacy file holds at most about 40 million tokens. {advice}")
        self._file.writelines([values] if isinstance(values, bytes) else map(self._pack, values))

    def iter_packed(self) -> Iterator[bytes]:
        """Yield the whole field as msgpack, in blocks."""
        yield struct.pack(">BI", self._type_code, self._length)
        self._file.seek(0)
        yield from iter(partial(self._file.read, _BLOCK_SIZE), b"")
