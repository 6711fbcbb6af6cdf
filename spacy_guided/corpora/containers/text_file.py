"""The one place where bytes become numbered lines of text."""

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
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_BAD_BYTE = re.compile("[\udc80-\udcff]")
_RUN_OF_BAD_BYTES = re.compile("[\udc80-\udcff]{4,}")
_LEADING_MARK = re.compile("^\ufeff+(?![ \t\ufeff])", re.MULTILINE)

# Bad bytes decode to NUL. Decoding runs ahead of reading, so raising would name the wrong line.
_LEAVE_NUL = "spacy_guided.leave_nul"
codecs.register_error(_LEAVE_NUL, lambda error: ("\0", error.end))  # type: ignore[attr-defined]


class TextFile(InputFile):
    """A file that can be read more than once: first to guess its layout, then for its content."""

    def __init__(self, source: Source, options: ReadOptions, diagnostics: Diagnostics) -> None:
        super().__init__(source.name, options, diagnostics, "line")
        self.source, self._given = source, options
        self.encoding = options.encoding or self._guess_encoding()
        self.options = replace(options, encoding=self.encoding)
        self.describe("Encoding", self.encoding)

    def companion(self) -> "TextFile":
        """The companion file, with its own encoding: labels may be ASCII when the text is not."""
        other = TextFile(self.source.companion or self.source, self._given, self.diagnostics)
        if other.encoding != self.encoding:
            self.options = replace(self.options, encoding=self._given.encoding)
        return other

    @contextmanager
    def _opened(self, newline: str | None) -> Iterator[io.TextIOWrapper]:
        with (
            self.source.open() as raw,
            io.TextIOWrapper(raw, self.encoding, _LEAVE_NUL, newline) as text,
        ):
            yield text

    def lines(self) -> Iterator[tuple[int, str]]:
        for number, passage in self.passages():
            yield from enumerate(passage[:-1].split("\n"), number)

    def passages(self) -> Iterator[tuple[int, str]]:
        """Blocks of whole lines, each ending in "\\n", as (number of the first line, text)."""
        with self._opened(newline=None) as text:
            number = 1
            while start := text.read(_BLOCK_SIZE):
                passage = (start + text.readline(MAX_LINE_LENGTH + 1)).removesuffix("\n")
                n_lines = passage.count("\n") + 1
                if "\0" in passage:
                    raise self._not_text(number + passage.count("\n", 0, passage.index("\0")))
                if len(passage) - passage.rfind("\n") - 1 > MAX_LINE_LENGTH:
                    cause = f"is longer than {MAX_LINE_LENGTH:,} characters."
                    raise CorpusError(f"{self.place(number + n_lines - 1)}: {cause}")
                if "\ufeff" in passage:
                    # Concatenated files have BOMs inside. A BOM that stands alone is a token.
                    passage = passage.removeprefix("\ufeff") if number == 1 else passage
                    passage = _LEADING_MARK.sub("", passage)
                yield number, passage + "\n"
                number += n_lines

    def blocks(self) -> Iterator[str]:
        """The text in blocks, with line ends unchanged so that offsets match the file's."""
        with self._opened(newline="") as text:
            number, block = 1, text.read(_BLOCK_SIZE).removeprefix("\ufeff")
            while block:
                if "\0" in block:
                    raise self._not_text(number + block.count("\n", 0, block.index("\0")))
                yield block
                number, block = number + block.count("\n"), text.read(_BLOCK_SIZE)

    def lines_with_ends(self) -> Iterator[tuple[int, str]]:
        """Numbered lines with their ends. Bad bytes become NULs, so one line can be skipped."""
        with self._opened(newline="") as text:
            for number, line in enumerate(iter(partial(text.readline, MAX_LINE_LENGTH + 2), ""), 1):
                if len(line) > MAX_LINE_LENGTH + 1:
                    raise self.error(number, f"is longer than {MAX_LINE_LENGTH:,} characters.")
                line = line.removeprefix("\ufeff") if number == 1 else line
                yield number, _LEADING_MARK.sub("", line) if line[:1] == "\ufeff" else line

    def start(self) -> str:
        with self._opened(newline="") as text:
            return text.read(_BLOCK_SIZE).removeprefix("\ufeff")

    def whole_text(self, most_characters: int) -> str:
        """The file's whole text, with NULs for bad bytes. Raises if it is too long."""
        with self._opened(newline="") as text:
            blocks = list(
                islice(iter(lambda: text.read(_BLOCK_SIZE), ""), most_characters // _BLOCK_SIZE + 2)
            )
        if len(whole := "".join(blocks)) > most_characters:
            cause = f"has over {most_characters:,} characters. Split it, or use JSON Lines."
            raise CorpusError(f"{self.name}: {cause}")
        return whole.removeprefix("\ufeff")

    @property
    def bad_bytes(self) -> BadRecord:
        advice = "Name another encoding with --encoding."
        return BadRecord(f"is not {self.encoding} text, or holds a NUL. {advice}")

    def _not_text(self, line_number: int) -> CorpusError:
        return CorpusError(f"{self.place(line_number)}: {self.bad_bytes}")

    def _guess_encoding(self) -> str:
        with self.source.open() as raw:
            start = raw.read(1024)
        for mark, encoding in _BYTE_ORDER_MARKS.items():
            if start.startswith(mark):
                return encoding
        even_nuls, odd_nuls = start[::2].count(0), start[1::2].count(0)
        if abs(even_nuls - odd_nuls) > max(2, len(start) / 10):
            return "utf-16-be" if even_nuls > odd_nuls else "utf-16-le"
        return "utf-8" if b"\0" in start else self._utf8_or_western()

    def _utf8_or_western(self) -> str:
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
        self.diagnostics.warn(
            "Files that are not UTF-8, read as Windows-1252 (override with --encoding)",
            self.name,
            harm=Severity.DOUBT,
        )
        return "cp1252"
