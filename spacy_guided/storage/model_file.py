"""The envelope of a saved model: a signature, a format version, a length and a checksum."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

import srsly

from ..errors import GuidedError
from .files import write_whole

NAME = "model"  # in a component's folder
FORMAT_VERSION = 2
SIGNATURE = b"spacy-guided"
HEADER = struct.Struct("<12sIQ32s")


def seal(state: dict[str, Any]) -> bytes:
    body = srsly.msgpack_dumps(state)
    return HEADER.pack(SIGNATURE, FORMAT_VERSION, len(body), sha256(body).digest()) + body


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Upgrade a format 1 state, whose components read words verbatim and know no line breaks."""
    if "features" in state:  # the Japanese tokenizer's state has not changed
        state["features"]["spelling"] = "verbatim"
        state["breaks"] = None
    return state


@contextmanager
def unsealed(content: bytes, source: str) -> Iterator[dict[str, Any]]:
    """Yield a model file's state. Errors in the `with` block are reported as faults of the file."""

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


class SavedAsModelFile:
    """spaCy's four ways to save and load a component."""

    name: str

    def _layout(self) -> list[str]:
        """The kind of component, and the settings that decide what its saved state means."""
        raise NotImplementedError

    def _to_state(self) -> dict[str, Any]:
        raise NotImplementedError

    def _load_state(self, state: dict[str, Any]) -> None:
        raise NotImplementedError

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        return seal({"layout": self._layout(), **self._to_state()})

    def from_bytes(self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> Any:
        return self._load(bytes_data, f"The model given to '{self.name}'")

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        write_whole(Path(path) / NAME, self.to_bytes())

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> Any:
        if not (file := Path(path) / NAME).is_file():
            raise GuidedError(f"The model file {file} is missing. Copy the whole pipeline again.")
        return self._load(file.read_bytes(), f"The model file {file}")

    def _load(self, content: bytes, source: str) -> Any:
        with unsealed(content, source) as state:
            if state["layout"] != self._layout():
                raise GuidedError(
                    f"It was trained as {state['layout']}, but '{self.name}' is set up as "
                    f"{self._layout()}. Use the config that it was trained with."
                )
            self._load_state(state)
        return self
