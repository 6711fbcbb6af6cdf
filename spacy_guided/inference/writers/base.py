"""The base class of the output writers."""

import sys
from collections import Counter
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import IO

from ...errors import Echo, GuidedError, printable
from ...storage.files import open_atomic
from ..labelled_doc import LabelledDoc
from ..schema import OutputSchema


class Writer:
    """Writes one output format. Workers `render` each text, and the main process joins them."""

    shows_confidence = False  # whether to show confidence even without --confidence
    needs_docs = False
    holds_kept_columns = True

    def __init__(self, schema: OutputSchema) -> None:
        self.schema = schema
        self.label_counts = Counter[str]()  # of the spans in the parts received so far

    @classmethod
    def check_output(cls, output: Path | None) -> None:
        """Raise an error if this format cannot be written to the path. None is standard output."""
        if output and output.exists() and not output.is_file():
            raise GuidedError(printable(f"{output} is not a regular file. Name a file to write."))

    def render(self, labelled: LabelledDoc) -> bytes:
        """Encode one labelled text as its part of the output file."""
        raise NotImplementedError

    def span_labels(self, labelled: LabelledDoc) -> list[str]:
        """The label of each written span. It is empty unless the format lists its labels."""
        return []

    @property
    def all_labels(self) -> list[str]:
        """The span labels that the pipeline declares or has predicted so far, sorted."""
        return sorted({*self.schema.types, *self.label_counts})

    def header_and_footer(self) -> tuple[bytes, bytes]:
        """The bytes to write before the first rendered text and after the last."""
        return b"", b""

    def assemble(self, parts: Iterable[bytes], file: IO[bytes]) -> None:
        """Join the rendered texts into an open output file."""
        header, footer = self.header_and_footer()
        file.write(header)
        file.writelines(parts)
        file.write(footer)

    def write(self, parts: Iterable[bytes], output: Path | None, echo: Echo) -> None:
        """Write the rendered texts to the output path atomically, or else to standard output."""
        with open_atomic(output) if output else nullcontext(sys.stdout.buffer) as file:
            self.assemble(parts, file)
            file.flush()
