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

# The fields of a DocBin that has some of the Docs.
Part = dict[str, Any]

# msgpack's marks for a map of up to 15 keys, and for bytes and a list with a 32-bit length.
_SMALL_MAP, _BYTES, _LIST = 0x80, 0xC6, 0xDD
_LONGEST_FIELD = 2**32 - 1
_SAME_IN_EVERY_PART = ("version", "attrs")
_MOST_REMEMBERED_STRINGS = 200_000
_BLOCK_SIZE = 1 << 20
_QUICK_COMPRESSION = 2


def unpacked(doc_bin: bytes) -> Part:
    return srsly.msgpack_loads(zlib.decompress(doc_bin))


def new_packer() -> Any:
    """A msgpack packer to reuse, as `srsly.msgpack_dumps` scans all entry points at each call."""
    return Packer(use_bin_type=True)


def write_parts(empty: DocBin, parts: Iterable[Part], file: IO[bytes]) -> None:
    """Write the parts as one DocBin: a compressed map whose fields each run over all the Docs."""
    layout, pack = unpacked(empty.to_bytes()), new_packer().pack
    with ExitStack() as open_files:
        fields = {
            name: _Field(value, open_files.enter_context(TemporaryFile()))
            for name, value in layout.items()
            if name not in _SAME_IN_EVERY_PART
        }
        written_strings: set[str] = set()
        for part in parts:
            part["strings"] = [x for x in part["strings"] if x not in written_strings]
            if len(written_strings) < _MOST_REMEMBERED_STRINGS:
                written_strings.update(part["strings"])
            for name, field in fields.items():
                field.extend(part[name])
        compressor = zlib.compressobj(_QUICK_COMPRESSION)
        file.write(compressor.compress(bytes([_SMALL_MAP | len(layout)])))
        for name, value in layout.items():
            blocks = fields[name].packed() if name in fields else [pack(value)]
            file.write(compressor.compress(pack(name)))
            file.writelines(map(compressor.compress, blocks))
        file.write(compressor.flush())


class _Field:
    """Bytes or a list, growing in a temporary file."""

    def __init__(self, empty: bytes | list, file: IO[bytes]) -> None:
        self._mark = _BYTES if isinstance(empty, bytes) else _LIST
        self._file, self._length, self._pack = file, 0, new_packer().pack

    def extend(self, more: bytes | list) -> None:
        self._length += len(more)
        if self._length > _LONGEST_FIELD:
            raise GuidedError(
                "A .spacy file holds at most about 40 million tokens. Take the input in parts."
            )
        self._file.writelines([more] if isinstance(more, bytes) else map(self._pack, more))

    def packed(self) -> Iterator[bytes]:
        yield struct.pack(">BI", self._mark, self._length)
        self._file.seek(0)
        yield from iter(partial(self._file.read, _BLOCK_SIZE), b"")
