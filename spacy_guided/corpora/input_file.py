"""Where labels are being read from, for the messages that name a place."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

from .diagnostics import Diagnostics, LineError, Severity
from .options import ReadOptions
from .provenance import Provenance

# A line's number, and where a line has several records, the record's number in the file.
Place = int | tuple[int, int]


class InputFile:
    """A file, a sheet or a list in memory. `label_names` names its columns' numeric labels."""

    has_names = False  # whether row 0 is known to hold the column names, as in Parquet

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

    def describe(self, subject: str, value: str) -> None:
        """Report a finding such as the format or delimiter, but only for a text file."""
        if self.unit == "line":
            self.diagnostics.found(subject, value)

    def muted(self) -> Any:
        """A copy for a trial reading, whose findings are thrown away."""
        other = copy(self)
        other.diagnostics = Diagnostics()
        return other

    def place(self, place: Place) -> str:
        if isinstance(place, tuple):
            return f"{self.place(place[0])}, record {place[1]:,}"
        return f"{self.name}, {self.unit} {place}"

    def provenance(self, place: Place) -> Provenance:
        unit, number = ("record", place[1]) if isinstance(place, tuple) else (self.unit, place)
        return Provenance(self.name, f"{unit} {number}")

    def error(self, place: Place, cause: str) -> LineError:
        return LineError(f"{self.place(place)}: {cause}")

    def warn(
        self, place: Place, problem: str, count: int = 1, harm: Severity = Severity.SLIGHT
    ) -> None:
        self.diagnostics.warn(problem, self.place(place), count, harm)
