"""A disk cache, in the user's cache folder, for tables that take seconds or minutes to build."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import GuidedError
from .files import write_atomic
from .model_file import pack_state, unpack_state


def _cache_path(name: str) -> Path | None:
    from platformdirs import user_cache_path  # late, since only training needs it

    try:
        path = user_cache_path("spacy-guided", appauthor=False) / name
    except RuntimeError:  # there is no home folder
        return None
    return path if path.is_absolute() else None  # older versions then leave the "~" as it is


def load_cached(name: str, sources: Iterable[Path], make: Callable[[], Any]) -> Any:
    """Load a value from the disk cache, or build it and cache it.

    name (str): The name of the cache file.
    sources (Iterable[Path]): The files that the value depends on. A change rebuilds the value.
    make (Callable[[], Any]): Builds the value, which must be serialisable with msgpack.
    RETURNS (Any): The value. If the cache cannot be used, the value is built each time.
    """
    path = _cache_path(name)
    if path is None:
        return make()
    stamps = [[str(x), x.stat().st_size, x.stat().st_mtime_ns] for x in sources if x.is_file()]
    with suppress(OSError, GuidedError), unpack_state(path.read_bytes(), name) as state:
        if state["sources"] == stamps:
            return state["content"]
    content = make()
    with suppress(OSError):
        write_atomic(path, pack_state({"sources": stamps, "content": content}))
    return content


def delete_cached(name: str) -> None:
    """Delete a file of the disk cache, if it exists."""
    if path := _cache_path(name):
        with suppress(OSError):
            path.unlink()
