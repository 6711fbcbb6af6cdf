"""What reading a corpus has to tell the user: errors, warnings and the guesses made."""

from collections import Counter

from ..errors import GuidedError, printable

MOST_FAULTS_SHOWN = 20


def quote(value: object) -> str:
    text = str(value)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


class CorpusError(GuidedError):
    """A corpus cannot be read. The message names the file, the line and the cause."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))


class LineError(CorpusError):
    """The fault is in one line or record, and the rest of the file may be sound."""


class CorpusWarning(UserWarning):
    """Part of a corpus was skipped, repaired or guessed at."""


class Findings:
    """Guesses and warnings, merged over all the files of a corpus."""

    def __init__(self) -> None:
        self.guesses: dict[str, Counter[str]] = {}
        self.unread: dict[str, str | None] = {}
        self.bad_records: list[str] = []
        self._counts: Counter[str] = Counter()
        self._first_places: dict[str, str] = {}

    def found(self, subject: str, value: str) -> None:
        self.guesses.setdefault(subject, Counter())[value] += 1

    def warn(self, problem: str, place: str, count: int = 1) -> None:
        self._counts[problem] += count
        self._first_places.setdefault(problem, place)

    def not_read(self, what: str, place: str | None = None) -> None:
        """Annotation that is left out. With a place, it may be wanted, and gets a warning too."""
        self.unread[what] = self.unread.get(what) or place

    def warnings(self) -> list[str]:
        lines = [f"Bad records skipped: {len(self.bad_records):,}"] * bool(self.bad_records)
        lines += [f"Skipped {fault}" for fault in self.bad_records[:MOST_FAULTS_SHOWN]]
        wanted = ((what, place) for what, place in self.unread.items() if place)
        lines += [printable(f"Not read: {what} (first: {place})") for what, place in wanted]
        return lines + [
            printable(f"{problem}: {count:,} (first: {self._first_places[problem]})")
            for problem, count in self._counts.items()
        ]
