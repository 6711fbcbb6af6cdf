"""The one place where bytes become numbered lines of text."""

import codecs
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from ..errors import CorpusError
from ..storage.sources import Source
from .findings import Findings, Harm
from .options import ReadOptions
from .origin import Origin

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

# Decoding runs ahead of the line being read. Leaving a NUL lets the error name its own line.
_LEAVE_NUL = "spacy_guided.leave_nul"
codecs.register_error(_LEAVE_NUL, lambda error: ("\0", error.end))  # type: ignore[attr-defined]


class TextFile(Origin):
    """A file that can be read more than once: first to guess its layout, then for its content."""

    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        findings: Findings,
        unit: str = "line",
        label_names: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        """The text of a sheet counts in rows, and may have names for its columns' numbers."""
        super().__init__(source.name, options, findings, unit, label_names)
        self.source = source
        self.encoding = options.encoding or self._guess_encoding()
        self.describe("Encoding", self.encoding)

    def describe(self, subject: str, value: str) -> None:
        """How a sheet was written out as text is nothing to the user."""
        if self.unit == "line":
            self.findings.found(subject, value)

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
        """Runs of whole lines that each end in "\\n", after the number of the first."""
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
                    # Joined files have marks inside. One that stands alone there is a token.
                    passage = passage.removeprefix("\ufeff") if number == 1 else passage
                    passage = _LEADING_MARK.sub("", passage)
                yield number, passage + "\n"
                number += n_lines

    def blocks(self) -> Iterator[str]:
        """The text as it is, line ends and all, so that offsets in it are the file's."""
        with self._opened(newline="") as text:
            number, block = 1, text.read(_BLOCK_SIZE).removeprefix("\ufeff")
            while block:
                if "\0" in block:
                    raise self._not_text(number + block.count("\n", 0, block.index("\0")))
                yield block
                number, block = number + block.count("\n"), text.read(_BLOCK_SIZE)

    def lines_with_ends(self) -> Iterator[str]:
        with self._opened(newline="") as text:
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_LENGTH), ""), 1):
                if "\0" in line:
                    raise self._not_text(number)
                yield line.removeprefix("\ufeff")

    def whole_text(self, most_characters: int) -> str:
        blocks = []
        for block in self.blocks():
            blocks.append(block)
            if len(blocks) > most_characters // _BLOCK_SIZE + 1:
                cause = f"has over {most_characters:,} characters. Split it, or use JSON Lines."
                raise CorpusError(f"{self.source.name}: {cause}")
        return "".join(blocks)

    def _not_text(self, line_number: int) -> CorpusError:
        return CorpusError(
            f"{self.place(line_number)}: is not {self.encoding} text, or holds a NUL. Name "
            f"another encoding with --encoding."
        )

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
            self.name,
            harm=Harm.DOUBT,
        )
        return "cp1252"
