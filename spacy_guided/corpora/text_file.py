"""The one place where bytes become numbered lines of text."""

import codecs
import io
import re
from collections.abc import Iterator

from .findings import CorpusError, Findings
from .options import ReadOptions
from .sources import Source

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
_LEADING_MARK = re.compile("^\ufeff+(?![ \t\ufeff])")

# Decoding runs ahead of the line being read. Leaving a NUL lets the error name its own line.
_LEAVE_NUL = "spacy_guided.leave_nul"
codecs.register_error(_LEAVE_NUL, lambda error: ("\0", error.end))  # type: ignore[attr-defined]


class TextFile:
    """A file that can be read more than once: first to guess its layout, then for its content."""

    def __init__(self, source: Source, options: ReadOptions, findings: Findings) -> None:
        self.source = source
        self.options = options
        self.findings = findings
        self.encoding = options.encoding or self._guess_encoding()
        findings.found("Encoding", self.encoding)

    def lines(self) -> Iterator[tuple[int, str]]:
        with self.source.open() as raw, io.TextIOWrapper(raw, self.encoding, _LEAVE_NUL) as text:
            number = 0
            while line := text.readline(MAX_LINE_LENGTH + 1):
                number += 1
                line = line.removesuffix("\n")
                if "\0" in line:
                    raise self._not_text(number)
                if len(line) > MAX_LINE_LENGTH:
                    raise self.error(number, f"is longer than {MAX_LINE_LENGTH:,} characters.")
                if line.startswith("\ufeff"):
                    # Joined files have marks inside. One that stands alone there is a token.
                    line = line[1:] if number == 1 else _LEADING_MARK.sub("", line)
                yield number, line

    def blocks(self) -> Iterator[str]:
        """The text as it is, line ends and all, so that offsets in it are the file's."""
        with (
            self.source.open() as raw,
            io.TextIOWrapper(raw, self.encoding, _LEAVE_NUL, newline="") as text,
        ):
            number, block = 1, text.read(_BLOCK_SIZE).removeprefix("\ufeff")
            while block:
                if "\0" in block:
                    raise self._not_text(number + block.count("\n", 0, block.index("\0")))
                yield block
                number, block = number + block.count("\n"), text.read(_BLOCK_SIZE)

    def _not_text(self, line_number: int) -> CorpusError:
        return self.error(
            line_number,
            f"is not {self.encoding} text, or holds a NUL. Name another encoding with --encoding. "
            "Save a spreadsheet as CSV.",
        )

    def error(self, line_number: int, cause: str) -> CorpusError:
        return CorpusError(f"{self.source.name}, line {line_number}: {cause}")

    def warn(self, line_number: int, problem: str, count: int = 1) -> None:
        self.findings.warn(problem, f"{self.source.name}, line {line_number}", count)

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
        # Western text has lone accents that seldom happen to be UTF-8. Damaged UTF-8 and other
        # scripts' code pages are read as UTF-8, to stop at the first bad line.
        if bad <= 0.9 * non_ascii or bad_in_runs > bad / 4:
            return "utf-8"
        self.findings.warn(
            "Files that are not UTF-8, read as Windows-1252 (override with --encoding)",
            self.source.name,
        )
        return "cp1252"
