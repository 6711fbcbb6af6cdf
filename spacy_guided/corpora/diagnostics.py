"""The errors, warnings and detected settings that reading a corpus reports to the user."""

from collections import Counter
from enum import Enum, auto
from typing import NamedTuple

from ..errors import CorpusError, printable

_MAX_BAD_RECORDS_SHOWN = 20
RECORD_FORMAT_HINT = 'The simplest record is a line {"text": "Ada left", "spans": [[0, 3, "PER"]]}.'


class LineError(CorpusError):
    """An error in one line or record of a corpus file. The rest of the file may be valid."""


class BadRecord(Exception):
    """The reason that a record cannot be read. The caller adds the file name and line number."""


class CorpusWarning(UserWarning):
    """Part of a corpus was skipped, repaired or guessed at."""


class Severity(Enum):
    """How much a problem in a corpus file affects the annotation that was read."""

    MINOR = auto()  # the labels are kept
    LOSS = auto()  # every counted item was dropped
    SUSPECT = auto()  # a whole file may be misread


class Notice(NamedTuple):
    """A warning from reading a corpus: its message, its severity and how many items it covers."""

    text: str
    severity: Severity
    count: int  # type: ignore[assignment]


class Diagnostics:
    """Collects the warnings and detected settings of all the files of a corpus.

    guesses: For each subject, such as "Format", how many files were found to have each value.
    unread: The annotation that was left out, each with its first location, or None for no warning.
    bad_records: An error message for each record that was skipped.
    n_records: The number of records, including the bad ones.
    has_arbitrary_docs: Whether a file marked no documents, so that its sentences were grouped
        by count.
    original_types: The entity types before `--types` was applied, if it was.
    """

    def __init__(self) -> None:
        self.guesses: dict[str, Counter[str]] = {}
        self.unread: dict[str, str | None] = {}
        self.bad_records: list[str] = []
        self.n_records = 0
        self.has_arbitrary_docs = False
        self.original_types: set[str] = set()
        self._counts: Counter[str] = Counter()
        self._warned: set[tuple[str, str]] = set()
        self._first_reports: dict[str, tuple[str, Severity]] = {}

    def note_detected(self, subject: str, value: str) -> None:
        """Record a detected property of one file, such as "Format" with the value "conllu"."""
        self.guesses.setdefault(subject, Counter())[value] += 1

    def warn(
        self, problem: str, place: str, count: int = 1, severity: Severity = Severity.MINOR
    ) -> None:
        """Add `count` occurrences of a problem. Only the first location is kept for the warning."""
        self._counts[problem] += count
        self._first_reports.setdefault(problem, (place, severity))

    def warn_once(self, problem: str, place: str, severity: Severity) -> None:
        """Count a problem once per location, even if several passes over the file report it."""
        if (problem, place) not in self._warned:
            self._warned.add((problem, place))
            self.warn(problem, place, severity=severity)

    def note_unread(self, what: str, place: str | None = None) -> None:
        """Record a kind of annotation that was left out. If `place` is given, warn of it too."""
        self.unread[what] = self.unread.get(what) or place

    def notices(self) -> list[Notice]:
        """All the warnings, each with its severity and count."""
        notices = []
        if n_bad := len(self.bad_records):
            notices.append(Notice(f"Bad records skipped: {n_bad:,}", Severity.LOSS, n_bad))
        for error in self.bad_records[:_MAX_BAD_RECORDS_SHOWN]:
            notices.append(Notice(f"Skipped {error}", Severity.LOSS, 0))
        for what, place in self.unread.items():
            if place:
                notices.append(Notice(f"Not read: {what} (first: {place})", Severity.SUSPECT, 1))
        for problem, count in self._counts.items():
            place, severity = self._first_reports[problem]
            notices.append(Notice(f"{problem}: {count:,} (first: {place})", severity, count))
        return [notice._replace(text=printable(notice.text)) for notice in notices]

    def warnings(self) -> list[str]:
        """The message of each warning."""
        return [notice.text for notice in self.notices()]
