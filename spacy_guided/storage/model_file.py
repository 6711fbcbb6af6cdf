"""The envelope of a saved model: a signature, a format version, a length and a checksum."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

import srsly

from ..errors import GuidedError

NAME = "model"  # in a component's folder
FORMAT_VERSION = 2
SIGNATURE = b"spacy-guided"
HEADER = struct.Struct("<12sIQ32s")


def seal(state: dict[str, Any]) -> bytes:
    body = srsly.msgpack_dumps(state)
    return HEADER.pack(SIGNATURE, FORMAT_VERSION, len(body), sha256(body).digest()) + body


def read_from(folder: Path) -> tuple[bytes, str]:
    """The content of a component's model file, and what to call it in a message."""
    file = folder / NAME
    if not file.is_file():
        raise GuidedError(f"The model file {file} is missing. Copy the whole pipeline again.")
    return file.read_bytes(), f"The model file {file}"


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Its components read words as they stand, and know nothing of lines or of long spans."""
    if "features" in state:  # the Japanese tokenizer's state has not changed
        state["features"]["spelling"] = "verbatim"
        state["breaks"] = None
    return state


@contextmanager
def unsealed(content: bytes, source: str) -> Iterator[dict[str, Any]]:
    """The state in a file. Anything that does not fit in the block is blamed on the file."""

    def damaged(cause: str) -> GuidedError:
        return GuidedError(f"{source} is damaged: {cause}. Copy it again, or train again.")

    if not SIGNATURE.startswith(content[: len(SIGNATURE)]):
        raise GuidedError(f"{source} is not a spacy-guided model: it lacks the signature.")
    if len(content) < HEADER.size:
        raise damaged(f"it has only {len(content)} bytes")
    _, version, length, checksum = HEADER.unpack_from(content)
    body = content[HEADER.size :]
    if version > FORMAT_VERSION:
        raise GuidedError(
            f"{source} has format {version}, and this release reads up to format "
            f"{FORMAT_VERSION}. Upgrade spacy-guided."
        )
    if len(body) != length:
        raise damaged(f"it should hold {length} bytes after its header, but holds {len(body)}")
    if version < 1 or sha256(body).digest() != checksum:
        raise damaged("its checksum does not match")
    try:
        state = srsly.msgpack_loads(body)
        yield _from_format_1(state) if version == 1 else state
    except GuidedError as error:
        raise GuidedError(f"Cannot load {source}. {error}") from None
    except (ValueError, TypeError, LookupError, AttributeError, zlib.error) as error:
        raise damaged(f"its content is inconsistent ({error!r})") from error
