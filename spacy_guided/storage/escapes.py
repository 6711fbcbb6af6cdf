"""`_x000D_` escapes, for the characters that an Excel cell or a brat type cannot hold."""

import re

# XML cannot hold most of these, and would turn a carriage return into a line feed. Excel also
# decodes any text that looks like an escape, so its underscore is escaped.
_UNSAFE_IN_CELL = re.compile("[\0-\b\v-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_CELL_ESCAPE = re.compile("_x(00[01][0-9A-F]|005F|FFF[EF])_", re.IGNORECASE)
# brat takes a line of only hyphens for a separator.
_UNSAFE_IN_BRAT = re.compile(r"[^A-Za-z0-9_-]|_(?=x[0-9A-F]{4})|^-(?=-*$)")
_BRAT_ESCAPE = re.compile("_x((?!D[89A-F])[0-9A-F]{4}|(?:10|[1-9A-F])[0-9A-F]{4})_")
MAX_CELL_LENGTH = 32_767  # in UTF-16 units


def _escape_match(match: re.Match[str]) -> str:
    return f"_x{ord(match[0]):04X}_"


def _unescape_match(match: re.Match[str]) -> str:
    return chr(int(match[1], 16))


def escape_cell(*runs: str) -> list[str]:
    """Escape the characters that Excel cannot store, in each rich-text run of one cell.

    The runs are searched together, since text that looks like an escape may cross two of them.
    """
    text, start, escaped = "".join(runs), 0, []
    matches = {match.start(): _escape_match(match) for match in _UNSAFE_IN_CELL.finditer(text)}
    if not matches:
        return list(runs)
    for run in runs:
        escaped.append("".join(matches.get(i, char) for i, char in enumerate(run, start)))
        start += len(run)
    return escaped


def unescape_cell(text: str) -> str:
    """Decode the escapes, such as `_x000D_`, in the text of an Excel cell."""
    return _CELL_ESCAPE.sub(_unescape_match, text)


def fits_cell(text: str) -> bool:
    """Whether the text, once escaped, is within Excel's limit on the length of a cell."""
    return len(escape_cell(text)[0].encode("utf-16-le")) <= 2 * MAX_CELL_LENGTH


def escape_brat_type(label: str) -> str:
    """Escape the characters of a label that brat does not allow in an entity type."""
    return _UNSAFE_IN_BRAT.sub(_escape_match, label) or "_"


def unescape_brat_type(name: str) -> str:
    """Decode the escapes, such as `_x0020_`, in a brat entity type."""
    return _BRAT_ESCAPE.sub(_unescape_match, name)
