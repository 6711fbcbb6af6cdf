"""Where labels are being read from, for the messages that name a place."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

from .diagnostics import Findings, Harm, LineError
from .options import ReadOptions
from .provenance import Whereabouts

# A line's number, and where a line has several records, the record's number in the file.
Place = int | tuple[int, int]


class Origin:
    """A file, a sheet or a list in memory. `label_names` names its columns' numeric labels."""

    has_names = False  # whether row 0 is known to hold the column names, as in Parquet

    def __init__(
        self,
        name: str,
        options: ReadOptions,
        findings: Findings,
        unit: str,
        label_names: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.name, self.options, self.findings = name, options, findings
        self.unit, self.label_names = unit, label_names or {}

    def describe(self, subject: str, value: str) -> None:
        """Report a finding such as the format or delimiter, but only for a text file."""
        if self.unit == "line":
            self.findings.found(subject, value)

    def muted(self) -> Any:
        """A copy for a trial reading, whose findings are thrown away."""
        other = copy(self)
        other.findings = Findings()
        return other

    def place(self, place: Place) -> str:
        if isinstance(place, tuple):
            return f"{self.place(place[0])}, record {place[1]:,}"
        return f"{self.name}, {self.unit} {place}"

    def whereabouts(self, place: Place) -> Whereabouts:
        unit, number = ("record", place[1]) if isinstance(place, tuple) else (self.unit, place)
        return Whereabouts(self.name, f"{unit} {number}")

    def error(self, place: Place, cause: str) -> LineError:
        return LineError(f"{self.place(place)}: {cause}")

    def warn(self, place: Place, problem: str, count: int = 1, harm: Harm = Harm.SLIGHT) -> None:
        self.findings.warn(problem, self.place(place), count, harm)
