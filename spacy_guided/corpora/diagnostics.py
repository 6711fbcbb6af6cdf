"""What reading a corpus has to tell the user: errors, warnings and the guesses made."""

from collections import Counter
from enum import Enum, auto
from typing import NamedTuple

from ..errors import CorpusError, printable

MOST_FAULTS_SHOWN = 20
SIMPLEST_RECORD = 'The simplest record is a line {"text": "Ada left", "spans": [[0, 3, "PER"]]}.'


class LineError(CorpusError):
    """The fault is in one line or record, and the rest of the file may be sound."""


class BadRecord(Exception):
    """Why a record cannot be read, without its place, which the loop over the records adds."""


class CorpusWarning(UserWarning):
    """Part of a corpus was skipped, repaired or guessed at."""


class Severity(Enum):
    SLIGHT = auto()  # the labels are kept
    LOSS = auto()  # each thing that is counted was lost
    DOUBT = auto()  # a whole file may be misread


class Notice(NamedTuple):
    text: str
    harm: Severity
    count: int  # type: ignore[assignment]


class Diagnostics:
    """Guesses and warnings, merged over all the files of a corpus."""

    def __init__(self) -> None:
        self.guesses: dict[str, Counter[str]] = {}
        self.unread: dict[str, str | None] = {}
        self.bad_records: list[str] = []
        self.n_records = 0  # the bad ones included
        self.has_made_up_documents = False  # whether sentences were grouped arbitrarily
        self._counts: Counter[str] = Counter()
        self._told: set[tuple[str, str]] = set()
        self._firsts: dict[str, tuple[str, Severity]] = {}

    def found(self, subject: str, value: str) -> None:
        self.guesses.setdefault(subject, Counter())[value] += 1

    def warn(
        self, problem: str, place: str, count: int = 1, harm: Severity = Severity.SLIGHT
    ) -> None:
        self._counts[problem] += count
        self._firsts.setdefault(problem, (place, harm))

    def warn_once(self, problem: str, place: str, harm: Severity) -> None:
        """As `warn`, but once for each place, though several passes over the file may report it."""
        if (problem, place) not in self._told:
            self._told.add((problem, place))
            self.warn(problem, place, harm=harm)

    def not_read(self, what: str, place: str | None = None) -> None:
        """Note annotation that is left out. If a place is given, it also gets a warning."""
        self.unread[what] = self.unread.get(what) or place

    def notices(self) -> list[Notice]:
        n_bad, shown = len(self.bad_records), self.bad_records[:MOST_FAULTS_SHOWN]
        notices = [Notice(f"Bad records skipped: {n_bad:,}", Severity.LOSS, n_bad)] * bool(n_bad)
        notices += [Notice(f"Skipped {fault}", Severity.LOSS, 0) for fault in shown]
        for what, place in self.unread.items():
            notices += [Notice(f"Not read: {what} (first: {place})", Severity.DOUBT, 1)] * bool(
                place
            )
        for problem, count in self._counts.items():
            place, harm = self._firsts[problem]
            notices.append(Notice(f"{problem}: {count:,} (first: {place})", harm, count))
        return [notice._replace(text=printable(notice.text)) for notice in notices]

    def warnings(self) -> list[str]:
        return [notice.text for notice in self.notices()]
