"""Reads the text files of word lists, such as gazetteers and clusters."""

import re
import string
from collections.abc import Iterator
from pathlib import Path

from ...errors import GuidedError

# Python's own splitting also cuts at U+0085, U+2028 and others, which words from the web can hold.
_LINE_END = re.compile(r"\r\n?|\n")


def numbered_lines(path: Path, file_kind: str) -> Iterator[tuple[str, str]]:
    """Yield (location, line) for each non-blank line. The location is for error messages."""
    for number, line in enumerate(read_lines(path, file_kind), start=1):
        if line.strip():
            yield f"{path}, line {number}", line


def read_lines(path: Path, file_kind: str) -> list[str]:
    """Return the stripped lines of a UTF-8 or UTF-16 file. `file_kind` names it in errors."""
    if not path.is_file():
        raise GuidedError(f"The {file_kind} file {path} does not exist.")
    content = path.read_bytes()
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        lines = _LINE_END.split(content.decode(encoding))
    except UnicodeDecodeError as error:
        number = content.count(b"\n", 0, error.start) + 1
        raise GuidedError(f"{path}, line {number}: not UTF-8. Save the file as UTF-8.") from None
    if not any(map(str.strip, lines)):
        raise GuidedError(f"The {file_kind} file {path} is empty.")
    return [line.strip(string.whitespace) for line in lines]
