"""Decoding a file into numbered lines of text, with detection of its encoding."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice

from ...errors import CorpusError
from ...storage.sources import Source
from ..diagnostics import BadRecord, Diagnostics, Severity
from ..input_file import InputFile
from ..options import ReadOptions

MAX_LINE_LENGTH = 50_000_000
_BLOCK_SIZE = 1 << 16
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, since it starts with UTF-16's mark
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_BAD_BYTE = re.compile("[\udc80-\udcff]")
_RUN_OF_BAD_BYTES = re.compile("[\udc80-\udcff]{4,}")
_LEADING_BOM = re.compile("^\ufeff+(?![ \t\ufeff])", re.MULTILINE)

# Bad bytes decode to NUL. Decoding runs ahead of reading, so raising would name the wrong line.
_NUL_HANDLER = "spacy_guided.leave_nul"
codecs.register_error(_NUL_HANDLER, lambda e: ("\0", e.end))  # type: ignore[attr-defined]


class TextFile(InputFile):
    """A text file that can be read repeatedly: first to detect its format, then for its content."""

    def __init__(self, source: Source, options: ReadOptions, diagnostics: Diagnostics) -> None:
        super().__init__(source.name, options, diagnostics, "line")
        self.source, self._user_options = source, options
        self.encoding = options.encoding or self._guess_encoding()
        self.options = replace(options, encoding=self.encoding)
        self.note_text_format("Encoding", self.encoding)

    def companion(self) -> "TextFile":
        """Open the text file that this label file annotates. Its encoding is detected separately.

        The labels may be ASCII when the text is not.
        """
        other = TextFile(self.source.companion or self.source, self._user_options, self.diagnostics)
        if other.encoding != self.encoding:
            self.options = replace(self.options, encoding=self._user_options.encoding)
        return other

    @contextmanager
    def _open_text(self, newline: str | None) -> Iterator[io.TextIOWrapper]:
        with (
            self.source.open() as raw,
            io.TextIOWrapper(raw, self.encoding, _NUL_HANDLER, newline) as text,
        ):
            yield text

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield (line number, line without its end). Undecodable bytes raise `CorpusError`."""
        for number, block in self.line_blocks():
            yield from enumerate(block[:-1].split("\n"), number)

    def line_blocks(self) -> Iterator[tuple[int, str]]:
        """Yield blocks of whole lines, each ending in "\\n", as (first line number, text)."""
        with self._open_text(newline=None) as text:
            number = 1
            while start := text.read(_BLOCK_SIZE):
                block = (start + text.readline(MAX_LINE_LENGTH + 1)).removesuffix("\n")
                n_lines = block.count("\n") + 1
                if "\0" in block:
                    raise self._decoding_error_at(number + block.count("\n", 0, block.index("\0")))
                if len(block) - block.rfind("\n") - 1 > MAX_LINE_LENGTH:
                    cause = f"is longer than {MAX_LINE_LENGTH:,} characters."
                    raise CorpusError(f"{self.place(number + n_lines - 1)}: {cause}")
                if "\ufeff" in block:
                    # Concatenated files have BOMs inside. A BOM that stands alone is a token.
                    block = block.removeprefix("\ufeff") if number == 1 else block
                    block = _LEADING_BOM.sub("", block)
                yield number, block + "\n"
                number += n_lines

    def blocks(self) -> Iterator[str]:
        """Yield the text in blocks, with line ends unchanged so that offsets match the file's."""
        with self._open_text(newline="") as text:
            number, block = 1, text.read(_BLOCK_SIZE).removeprefix("\ufeff")
            while block:
                if "\0" in block:
                    raise self._decoding_error_at(number + block.count("\n", 0, block.index("\0")))
                yield block
                number, block = number + block.count("\n"), text.read(_BLOCK_SIZE)

    def lines_with_ends(self) -> Iterator[tuple[int, str]]:
        """Yield (line number, line with its end). Undecodable bytes become NULs.

        That lets the caller skip just the damaged line.
        """
        with self._open_text(newline="") as text:
            for number, line in enumerate(iter(partial(text.readline, MAX_LINE_LENGTH + 2), ""), 1):
                if len(line) > MAX_LINE_LENGTH + 1:
                    raise self.error(number, f"is longer than {MAX_LINE_LENGTH:,} characters.")
                line = line.removeprefix("\ufeff") if number == 1 else line
                yield number, _LEADING_BOM.sub("", line) if line[:1] == "\ufeff" else line

    def read_head(self) -> str:
        """The first block of the file's text, for detecting its format."""
        with self._open_text(newline="") as text:
            return text.read(_BLOCK_SIZE).removeprefix("\ufeff")

    def whole_text(self, max_chars: int) -> str:
        """The whole text, with NULs for undecodable bytes. Raises if it exceeds `max_chars`."""
        with self._open_text(newline="") as text:
            blocks = iter(lambda: text.read(_BLOCK_SIZE), "")
            whole = "".join(islice(blocks, max_chars // _BLOCK_SIZE + 2))
        if len(whole) > max_chars:
            cause = f"has over {max_chars:,} characters. Split it, or use JSON Lines."
            raise CorpusError(f"{self.name}: {cause}")
        return whole.removeprefix("\ufeff")

    @property
    def decoding_error(self) -> BadRecord:
        """The error for a record that has a NUL, or bytes that are invalid in the encoding."""
        advice = "Name another encoding with --encoding."
        return BadRecord(f"is not {self.encoding} text, or holds a NUL. {advice}")

    def _decoding_error_at(self, line_number: int) -> CorpusError:
        return CorpusError(f"{self.place(line_number)}: {self.decoding_error}")

    def _guess_encoding(self) -> str:
        with self.source.open() as raw:
            start = raw.read(1024)
        for mark, encoding in _BYTE_ORDER_MARKS.items():
            if start.startswith(mark):
                return encoding
        even_nuls, odd_nuls = start[::2].count(0), start[1::2].count(0)
        if abs(even_nuls - odd_nuls) > max(2, len(start) / 10):
            return "utf-16-be" if even_nuls > odd_nuls else "utf-16-le"
        return "utf-8" if b"\0" in start else self._guess_utf8_or_cp1252()

    def _guess_utf8_or_cp1252(self) -> str:
        """Choose between UTF-8 and Windows-1252, by the pattern of bytes that are not UTF-8."""
        decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
        non_ascii = bad = bad_in_runs = 0
        with self.source.open() as raw:
            block = b"start"
            while block:
                block = raw.read(_BLOCK_SIZE)
                text = decoder.decode(block, final=not block)
                if not text.isascii():
                    non_ascii += len(text) - len(text.encode("ascii", "ignore"))
                    bad += len(_BAD_BYTE.findall(text))
                    bad_in_runs += sum(map(len, _RUN_OF_BAD_BYTES.findall(text)))
        # Windows-1252 text has lone accented letters, which are seldom valid UTF-8. Damaged UTF-8
        # and other code pages are read as UTF-8, so that the first bad line is reported.
        if bad <= 0.9 * non_ascii or bad_in_runs > bad / 4:
            return "utf-8"
        problem = "Files that are not UTF-8, read as Windows-1252 (override with --encoding)"
        self.diagnostics.warn(problem, self.name, severity=Severity.SUSPECT)
        return "cp1252"
