"""Loads a vector table from what the setting `vectors` names: a file, a pipeline or an encoder."""

import re
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from spacy.util import is_package, logger

from .... import defaults
from ....errors import Echo, GuidedError, printable
from ....settings import AUTO
from ....storage.model_file import SIGNATURE, unpack_state
from ....tokenization.normalization import NormalizedWord, normalize_word
from .arithmetic import quantize, row_slices
from .encoder_table import EncoderTableBuilder
from .pipelines import find_pipeline_folder, read_pipeline_vectors
from .table import MAX_K_MEANS_WORDS, VectorTable
from .text_files import read_vector_file

# Each word takes about 11 bytes in the model, and files list the commonest first.
MAX_WORDS = 300_000
# "owner/name", or an old name with a hyphen and no owner. A pipeline's name has no hyphen.
_HUB_NAME_RE = re.compile(r"\w[\w.-]*/\w[\w.-]*|\w+-[\w.-]+")
_FILE_ENDING_RE = re.compile(r"\.[A-Za-z][A-Za-z0-9]{1,5}$")
# Every component and fold asks for the same table, so the last one is kept.
_last_loaded: dict[Any, VectorTable] = {}


def find_encoder(source: object) -> str | None:
    """Return the encoder's name or folder if `source` names one, and None for other vectors."""
    if not isinstance(source, str | PathLike) or not source:
        raise GuidedError(
            f"Set 'vectors' to \"{AUTO}\", a file, or the name of a pipeline or an encoder, not "
            f"{source!r}."
        )
    path, name = Path(source), str(source)
    if path.is_file() or (path / "vocab").is_dir():
        return None
    if name == AUTO:
        return defaults.VECTOR_ENCODER
    if (path / "config.json").is_file():
        return str(path.resolve())
    if not _HUB_NAME_RE.fullmatch(name) or _FILE_ENDING_RE.search(name) or is_package(name):
        return None
    # A mistyped path is no name to send to the hub.
    return None if Path(path.parts[0]).exists() else name


def check_source(source: object) -> None:
    """Raise a GuidedError if `source` names no file, pipeline or encoder."""
    if not find_encoder(source):
        _locate(str(source))


def _locate(source: str) -> Path:
    return Path(source) if Path(source).is_file() else find_pipeline_folder(source)


def load_table(source: object, lang: str = "xx", echo: Echo = logger.info) -> VectorTable:
    """Load word vectors. The result is cached until its source changes.

    source (str | PathLike): A file, a pipeline, an encoder, or "auto" for the default encoder.
    lang (str): The language whose words an encoder is asked for.
    echo (Callable[[str], None]): Announces a wait of minutes.
    RETURNS (VectorTable): The table.
    """
    if encoder := find_encoder(source):
        builder = EncoderTableBuilder(encoder, lang, echo)
        return _load_once((encoder, lang), builder.files, builder.load_table)
    path = _locate(str(source)).resolve()
    files = [path] if path.is_file() else sorted((path / "vocab").iterdir())
    return _load_once(path, files, lambda: _read_table(path))


def _load_once(name: object, files: Iterable[Path], load: Callable[[], VectorTable]) -> VectorTable:
    key = name, tuple((file.stat().st_mtime_ns, file.stat().st_size) for file in files)
    if (table := _last_loaded.get(key)) is None:
        _last_loaded.clear()
        table = _last_loaded[key] = load()
    return table


def _is_saved_table(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(SIGNATURE)) == SIGNATURE
    except OSError:  # a pipeline's folder, or a file whose reader will report the error
        return False


def _read_table(path: Path) -> VectorTable:
    if _is_saved_table(path):
        with unpack_state(path.read_bytes(), printable(str(path))) as state:
            return VectorTable.from_state(state)
    read = read_vector_file if path.is_file() else read_pipeline_vectors
    spellings: dict[str, NormalizedWord] = {}
    parts = []
    for words, vectors in read(path, MAX_WORDS):
        is_usable = vectors.any(axis=1) & np.isfinite(vectors).all(axis=1)
        for row, entry in enumerate(map(normalize_word, words)):
            is_usable[row] &= bool(entry.word.strip()) and entry.word not in spellings
            if is_usable[row]:
                spellings[entry.word] = entry
        parts.append(quantize(vectors[is_usable]))
    if len(spellings) < 2:
        raise GuidedError(printable(f"{path}: has vectors for fewer than two words."))
    points = np.concatenate(parts)
    # Most vectors share a large common component, which would make all words look alike.
    mean = points[:MAX_K_MEANS_WORDS].mean(axis=0)
    for chunk in row_slices(len(points)):
        points[chunk] = quantize(points[chunk] - mean)
    return VectorTable.from_points(list(spellings.values()), points)
