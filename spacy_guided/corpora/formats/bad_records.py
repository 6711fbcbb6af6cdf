"""Telling a few bad records from a file that is being misread."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import CorpusError
from ..diagnostics import BadRecord, Diagnostics, LineError
from ..input_file import InputFile, Place

# A file may have this share of bad records, or FEW of them if twice as many are good.
MOST_BAD_SHARE, FEW = 0.1, 3
# After this many bad records, a file with too large a share is refused without reading the rest.
ENOUGH_TO_JUDGE = 200


class BadRecordLog:
    def __init__(self) -> None:
        self._errors: list[LineError] = []
        self._n_all = 0

    def add(self, error: LineError | None) -> None:
        self._n_all += 1
        if error is not None:
            self._errors.append(error.with_traceback(None))
            if len(self._errors) >= ENOUGH_TO_JUDGE:
                self.check()

    @contextmanager
    def counting(self, file: InputFile, place: Place) -> Iterator[None]:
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
        n_bad = len(self._errors)
        if n_bad > max(MOST_BAD_SHARE * self._n_all, min(FEW, self._n_all / 3)):
            more = f" {n_bad:,} of {self._n_all:,} records have faults." if n_bad > 1 else ""
            raise CorpusError(f"{self._errors[0]}{more}")

    def report(self, diagnostics: Diagnostics) -> None:
        """Call after the last record."""
        self.check()
        diagnostics.n_records += self._n_all
        diagnostics.bad_records += map(str, self._errors)
