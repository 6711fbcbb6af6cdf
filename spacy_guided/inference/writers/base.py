"""What every writer offers."""

import sys
from collections import Counter
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import IO

from ...errors import GuidedError, Say, printable
from ...storage.files import writing_whole
from ..labelled_doc import LabelledDoc, OutputSchema


class Writer:
    """An output format. Each process renders its own texts, and one assembles the parts."""

    shows_confidence = False  # whether to show confidence even without --confidence
    needs_sentences = True

    def __init__(self, contents: OutputSchema) -> None:
        self.contents = contents
        self.types = Counter[str]()  # the sum of `count` over the parts that have come

    @classmethod
    def check_output(cls, output: Path | None) -> None:
        if output and output.exists() and not output.is_file():
            raise GuidedError(printable(f"{output} is not a regular file. Name a file to write."))

    def render(self, labelled: LabelledDoc) -> bytes:
        raise NotImplementedError

    def count(self, labelled: LabelledDoc) -> list[str]:
        """The label of each span, for a format that has to list its types."""
        return []

    @property
    def all_types(self) -> list[str]:
        return sorted({*self.contents.types, *self.types})

    def frame(self) -> tuple[bytes, bytes]:
        """What stands before all the parts, and after them."""
        return b"", b""

    def assemble(self, parts: Iterable[bytes], file: IO[bytes]) -> None:
        opening, closing = self.frame()
        file.write(opening)
        file.writelines(parts)
        file.write(closing)

    def write(self, parts: Iterable[bytes], output: Path | None, say: Say) -> None:
        with writing_whole(output) if output else nullcontext(sys.stdout.buffer) as file:
            self.assemble(parts, file)
            file.flush()
