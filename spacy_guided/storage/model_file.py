"""The model file: a header with a signature, format version, length and checksum, then msgpack."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

import srsly

from ..errors import GuidedError
from .files import write_atomic

FILE_NAME = "model"  # in a component's folder
FORMAT_VERSION = 2
SIGNATURE = b"spacy-guided"
HEADER = struct.Struct("<12sIQ32s")


def pack_state(state: dict[str, Any]) -> bytes:
    """Serialise a model's state with msgpack, behind a header with a version and a checksum."""
    body = srsly.msgpack_dumps(state)
    return HEADER.pack(SIGNATURE, FORMAT_VERSION, len(body), sha256(body).digest()) + body


def _upgrade_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Upgrade a model's state from format 1, which had no word normalisation or line breaks."""
    if "features" in state:  # the Japanese tokenizer's state has not changed
        state["features"]["spelling"] = "verbatim"
        state["breaks"] = None
    return state


@contextmanager
def unpack_state(content: bytes, source: str) -> Iterator[dict[str, Any]]:
    """Verify a model file's header and checksum, and provide its state to a `with` block.

    Errors in the block are reported as damage to the file.

    content (bytes): The file's content.
    source (str): What error messages call the file.
    """

    def damage_error(cause: str) -> GuidedError:
        return GuidedError(f"{source} is damaged: {cause}. Copy it again, or train again.")

    if not SIGNATURE.startswith(content[: len(SIGNATURE)]):
        raise GuidedError(f"{source} is not a spacy-guided model: it lacks the signature.")
    if len(content) < HEADER.size:
        raise damage_error(f"it has only {len(content)} bytes")
    _, version, length, checksum = HEADER.unpack_from(content)
    body = content[HEADER.size :]
    if version > FORMAT_VERSION:
        raise GuidedError(
            f"{source} has format {version}, and this release reads up to format "
            f"{FORMAT_VERSION}. Upgrade spacy-guided."
        )
    if len(body) != length:
        raise damage_error(f"it should hold {length} bytes after its header, but holds {len(body)}")
    if version < 1 or sha256(body).digest() != checksum:
        raise damage_error("its checksum does not match")
    try:
        state = srsly.msgpack_loads(body)
        yield _upgrade_format_1(state) if version == 1 else state
    except GuidedError as error:
        raise GuidedError(f"Cannot load {source}. {error}") from None
    except (ValueError, TypeError, LookupError, AttributeError, zlib.error) as error:
        raise damage_error(f"its content is inconsistent ({error!r})") from error


class ModelFileMixin:
    """A mixin that gives a component spaCy's serialisation methods, using one checksummed file."""

    name: str

    def _layout(self) -> list[str]:
        """The component's kind and the settings that must match for a saved state to load."""
        raise NotImplementedError

    def _to_state(self) -> dict[str, Any]:
        """The component's state, as data that msgpack can serialise."""
        raise NotImplementedError

    def _load_state(self, state: dict[str, Any]) -> None:
        """Restore the component from the result of `_to_state`."""
        raise NotImplementedError

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        """Serialise the component to a bytestring.

        exclude (Iterable[str]): Accepted for compatibility with spaCy, and ignored.
        RETURNS (bytes): The serialised component.
        """
        return pack_state({"layout": self._layout(), **self._to_state()})

    def from_bytes(self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> Any:
        """Load the component from a bytestring, in place.

        bytes_data (bytes): The result of `to_bytes`.
        exclude (Iterable[str]): Accepted for compatibility with spaCy, and ignored.
        RETURNS (Self): The loaded component.
        """
        return self._load(bytes_data, f"The model given to '{self.name}'")

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        """Save the component to a folder.

        path (str | Path): The folder, which is created if it does not exist.
        exclude (Iterable[str]): Accepted for compatibility with spaCy, and ignored.
        """
        write_atomic(Path(path) / FILE_NAME, self.to_bytes())

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> Any:
        """Load the component from a folder, in place.

        path (str | Path): The folder that `to_disk` wrote.
        exclude (Iterable[str]): Accepted for compatibility with spaCy, and ignored.
        RETURNS (Self): The loaded component.
        """
        if not (file := Path(path) / FILE_NAME).is_file():
            raise GuidedError(f"The model file {file} is missing. Copy the whole pipeline again.")
        return self._load(file.read_bytes(), f"The model file {file}")

    def _load(self, content: bytes, source: str) -> Any:
        with unpack_state(content, source) as state:
            if state["layout"] != self._layout():
                raise GuidedError(
                    f"It was trained as {state['layout']}, but '{self.name}' is set up as "
                    f"{self._layout()}. Use the config that it was trained with."
                )
            self._load_state(state)
        return self
