"""Reading the text files that word lists come in."""

import re
import string
from collections.abc import Iterator
from pathlib import Path

from ...errors import GuidedError

# Python's own splitting also cuts at U+0085, U+2028 and others, which words from the web can hold.
_LINE_END = re.compile(r"\r\n?|\n")


def numbered_lines(path: Path, what: str) -> Iterator[tuple[str, str]]:
    """Each line that is not blank as (place, line), where the place is for error messages."""
    for number, line in enumerate(read_lines(path, what), start=1):
        if line.strip():
            yield f"{path}, line {number}", line


def read_lines(path: Path, what: str) -> list[str]:
    """Every line, stripped."""
    if not path.is_file():
        raise GuidedError(f"The {what} file {path} does not exist.")
    content = path.read_bytes()
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        lines = _LINE_END.split(content.decode(encoding))
    except UnicodeDecodeError as error:
        number = content.count(b"\n", 0, error.start) + 1
        raise GuidedError(f"{path}, line {number}: not UTF-8. Save the file as UTF-8.") from None
    if not any(map(str.strip, lines)):
        raise GuidedError(f"The {what} file {path} is empty.")
    return [line.strip(string.whitespace) for line in lines]
