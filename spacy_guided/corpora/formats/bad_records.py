"""Skipping a few unreadable records, but refusing a file that has many."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import CorpusError
from ..diagnostics import BadRecord, Diagnostics, LineError
from ..input_file import InputFile, LineRef

MAX_BAD_SHARE, MAX_BAD_IN_SMALL_FILE = 0.1, 3
MIN_BAD_TO_FAIL_EARLY = 200


class BadRecordLog:
    """Collects the errors of a file's unreadable records, and refuses the file if there are many.

    A file may have `MAX_BAD_SHARE` of bad records, or `MAX_BAD_IN_SMALL_FILE` of them if twice as
    many are good. From `MIN_BAD_TO_FAIL_EARLY` errors on, the share is checked at each new error,
    so that the rest of a misread file is not read.
    """

    def __init__(self) -> None:
        self._errors: list[LineError] = []
        self._n_records = 0

    def add(self, error: LineError | None) -> None:
        """Count one record, with its error if it was unreadable."""
        self._n_records += 1
        if error is not None:
            self._errors.append(error.with_traceback(None))
            if len(self._errors) >= MIN_BAD_TO_FAIL_EARLY:
                self.check()

    @contextmanager
    def count_record(self, file: InputFile, place: LineRef) -> Iterator[None]:
        """Count the record that the `with` block reads, catching its error if it is bad."""
        try:
            yield
        except BadRecord as error:
            self.add(file.error(place, str(error)))
        except LineError as error:
            self.add(error)
        else:
            self.add(None)

    def check(self) -> None:
        """Raise `CorpusError` if too many of the records so far were unreadable."""
        n_bad, total = len(self._errors), self._n_records
        if n_bad > max(MAX_BAD_SHARE * total, min(MAX_BAD_IN_SMALL_FILE, total / 3)):
            more = f" {n_bad:,} of {total:,} records have faults." if n_bad > 1 else ""
            raise CorpusError(f"{self._errors[0]}{more}")

    def report(self, diagnostics: Diagnostics) -> None:
        """After a file's last record, check the error rate and add the errors to `diagnostics`."""
        self.check()
        diagnostics.n_records += self._n_records
        diagnostics.bad_records += map(str, self._errors)
