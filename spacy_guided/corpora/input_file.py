"""The base class of corpus inputs, which puts file names and line numbers into messages."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import TypeVar

from .diagnostics import Diagnostics, LineError, Severity
from .options import ReadOptions
from .provenance import Provenance

# A line number, or (line number, record number in the file) if a line has several records.
LineRef = int | tuple[int, int]
_File = TypeVar("_File", bound="InputFile")


class InputFile:
    """A file, spreadsheet or in-memory list that is being read, with its options and warnings.

    unit: What messages call a position: "line", "row" or "index".
    label_names: For each column of numeric labels, the name of each number.
    has_header_row: Whether row 0 is known to hold the column names, as in Parquet.
    """

    has_header_row = False

    def __init__(
        self,
        name: str,
        options: ReadOptions,
        diagnostics: Diagnostics,
        unit: str,
        label_names: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.name, self.options, self.diagnostics = name, options, diagnostics
        self.unit, self.label_names = unit, label_names or {}

    def note_text_format(self, subject: str, value: str) -> None:
        """Record a detected property, such as the delimiter, but only if this is a text file."""
        if self.unit == "line":
            self.diagnostics.note_detected(subject, value)

    def silent_copy(self: _File) -> _File:
        """A copy of this file for a trial reading, whose warnings are discarded."""
        other = copy(self)
        other.diagnostics = Diagnostics()
        return other

    def place(self, place: LineRef) -> str:
        """Format a location for a message, as in "train.conll, line 12"."""
        if isinstance(place, tuple):
            return f"{self.place(place[0])}, record {place[1]:,}"
        return f"{self.name}, {self.unit} {place}"

    def provenance(self, place: LineRef) -> Provenance:
        """The file name and location to store with a sentence that was read at `place`."""
        unit, number = ("record", place[1]) if isinstance(place, tuple) else (self.unit, place)
        return Provenance(self.name, f"{unit} {number}")

    def error(self, place: LineRef, cause: str) -> LineError:
        """Make an error whose message starts with the file name and line number."""
        return LineError(f"{self.place(place)}: {cause}")

    def warn(
        self, place: LineRef, problem: str, count: int = 1, severity: Severity = Severity.MINOR
    ) -> None:
        """Record a warning about the given line or record of this file."""
        self.diagnostics.warn(problem, self.place(place), count, severity)
