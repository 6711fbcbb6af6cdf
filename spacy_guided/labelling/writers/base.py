"""What every writer offers."""

from collections.abc import Iterable
from typing import IO

from ..labelled import Contents, Labelled


class Writer:
    """Each process renders its own texts, and one of them puts the parts together."""

    def __init__(self, contents: Contents) -> None:
        self.contents = contents

    def render(self, labelled: Labelled) -> bytes:
        raise NotImplementedError

    def frame(self) -> tuple[bytes, bytes]:
        """What stands before all the parts, and after them."""
        return b"", b""

    def assemble(self, parts: Iterable[bytes], file: IO[bytes]) -> None:
        opening, closing = self.frame()
        file.write(opening)
        file.writelines(parts)
        file.write(closing)
