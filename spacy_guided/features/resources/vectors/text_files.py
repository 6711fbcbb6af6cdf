"""Reads word vectors from the text files of GloVe, word2vec and fastText."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from spacy.util import minibatch

from ....errors import GuidedError, printable, quote
from ....storage.sources import archive_sources

MAX_LINE_CHARS = 100_000
LINES_PER_CHUNK = 10_000
_WORD2VEC_HEADER = re.compile(r"([0-9]{1,12}) ([0-9]{1,6})")
_FLORET_HEADER = re.compile(r"([0-9]+ ){6}\S+ \S+")
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_CONTROL_BYTE = re.compile(rb"[\0-\x08\x0e-\x1f]")
_ZIP_SIGNATURE = b"PK\x03\x04"
_READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError)
_FORMAT_ADVICE = "Each line should have a word and then its numbers, with spaces between them."


class _VectorLine(NamedTuple):
    """One line of a word vector file, with its numbers not yet parsed."""

    line_number: int
    word: str
    numbers: str


def read_vector_file(path: Path, max_words: int) -> Iterator[tuple[list[str], np.ndarray]]:
    """Yield a file's first `max_words` words and vectors in chunks. The rest is only checked."""
    try:
        with ExitStack() as open_files:
            entries = _split_vector_lines(path, _read_numbered_lines(path, open_files))
            n_read, is_alphabetical = 0, True
            for chunk in minibatch(entries, LINES_PER_CHUNK):
                if kept := chunk[: max(max_words - n_read, 0)]:
                    words = [entry.word for entry in kept]
                    is_alphabetical = is_alphabetical and words == sorted(words)
                    yield words, _parse_vectors(path, kept)
                n_read += len(chunk)
    except _READ_ERRORS as error:
        raise GuidedError(printable(f"{path}: cannot be read: {error}")) from None
    if n_read > max_words and is_alphabetical:
        cause = f"is in alphabetical order, and only its first {max_words:,} words are used."
        warnings.warn(printable(f"{path} {cause} Put the commonest words first."), stacklevel=2)


def _line_error(path: Path, line_number: int, cause: str) -> GuidedError:
    return GuidedError(printable(f"{path}, line {line_number}: {cause}"))


def _open_decompressed(path: Path, open_files: ExitStack) -> Any:
    file = open_files.enter_context(path.open("rb"))
    start = file.peek(8)
    if start.startswith(_ZIP_SIGNATURE):
        members = archive_sources(path, open_files)
        if len(members) != 1:
            cause = f"holds {len(members)} files. Unpack the one with the vectors, and name that."
            raise GuidedError(printable(f"{path}: {cause}"))
        return open_files.enter_context(members[0].open())
    for signature, decompress in _DECOMPRESSORS.items():
        if start.startswith(signature):
            return open_files.enter_context(decompress(file))
    return file


def _read_numbered_lines(path: Path, open_files: ExitStack) -> Iterator[tuple[int, str]]:
    """Yield the non-blank lines with their numbers.

    Invalid bytes are replaced, since word2vec truncates words in the middle of a character.
    """
    raw = _open_decompressed(path, open_files)
    # Count control bytes, since a binary file's first lines may happen to have no NUL.
    is_binary = len(_CONTROL_BYTE.findall(start := raw.peek(4096)[:4096])) > len(start) / 50
    text = io.TextIOWrapper(raw, "utf-8-sig", "replace", newline="\n")
    open_files.enter_context(text)
    for number, line in enumerate(iter(partial(text.readline, MAX_LINE_CHARS), ""), start=1):
        if (is_binary and number > 1) or "\0" in line or len(line) == MAX_LINE_CHARS:
            advice = "If this is a binary file of word2vec or fastText, use its text form"
            cause = f"is not UTF-8 text of word vectors. {advice}, which ends in .txt or .vec."
            raise _line_error(path, number, cause)
        if line := line.replace("\t", " ").rstrip(" \r\n"):
            yield number, line


def _split_vector_lines(path: Path, lines: Iterator[tuple[int, str]]) -> Iterator[_VectorLine]:
    """Split each line into its word and its numbers, and check that the widths agree."""
    first_number, first = next(lines, (1, ""))
    if header := _WORD2VEC_HEADER.fullmatch(first):
        n_declared, width = map(int, header.groups())
    else:
        _check_first_line(path, first_number, first)
        n_declared, width = 0, first.count(" ")
        lines = chain([(first_number, first)], lines)
    n_lines = 0
    for number, line in lines:
        n_lines += 1
        word, _, numbers = line.partition(" ")
        if (n_numbers := line.count(" ")) == width:
            yield _VectorLine(number, word, numbers)
        elif not _word_has_spaces(line, width):
            cause = f"has {n_numbers} numbers after {quote(word)}, but line {first_number} gives"
            raise _line_error(path, number, f"{cause} {width}. {_FORMAT_ADVICE}")
    if n_lines < n_declared:
        cause = f"promises {n_declared:,} words but has {n_lines:,}. Was it cut short?"
        warnings.warn(printable(f"{path} {cause}"), stacklevel=2)


def _check_first_line(path: Path, number: int, line: str) -> None:
    word, _, numbers = line.partition(" ")
    if _FLORET_HEADER.fullmatch(line) and not _is_number(line.split(" ")[-1]):
        advice = "Run `spacy init vectors --mode floret` on it, and name the resulting folder."
        raise _line_error(path, number, f"starts a floret table. {advice}")
    if " " not in numbers:
        raise _line_error(path, number, f"{quote(line)} is not a word vector. {_FORMAT_ADVICE}")
    _parse_vectors(path, [_VectorLine(number, word, numbers)])


def _word_has_spaces(line: str, width: int) -> bool:
    """Return whether the line's word has spaces, like GloVe's ". . .", and so matches no token."""
    extra = line.split(" ")[1:-width]
    return bool(extra) and all(extra) and not any(map(_is_number, extra))


def _is_number(text: str) -> bool:
    try:
        return bool(text.strip()) and bool(np.isfinite(_parse_numbers([text])).all())
    except ValueError:
        return False


def _parse_numbers(lines: Sequence[str]) -> np.ndarray:
    return np.loadtxt(lines, dtype=np.float32, delimiter=" ", comments=None, ndmin=2)


def _parse_vectors(path: Path, entries: Sequence[_VectorLine]) -> np.ndarray:
    """Parse the lines' numbers to a matrix. Raise an error that names the first invalid number."""
    try:
        vectors = _parse_numbers([entry.numbers for entry in entries])
        if np.isfinite(vectors).all():
            return vectors
    except ValueError:
        pass
    bad = next(entry for entry in entries if not _is_number(entry.numbers))
    field = next(field for field in bad.numbers.split(" ") if not _is_number(field))
    raise _line_error(path, bad.line_number, f"{quote(field)} is not a number. {_FORMAT_ADVICE}")
