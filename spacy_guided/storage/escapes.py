"""`_x000D_` escapes, for the characters that an Excel cell or a brat type cannot hold."""

import re

# XML cannot hold most of these, and would turn a carriage return into a line feed. Excel also
# decodes any text that looks like an escape, so its underscore is escaped.
_NOT_IN_CELLS = re.compile("[\0-\b\v-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_IN_CELLS = re.compile("_x(00[01][0-9A-F]|005F|FFF[EF])_", re.IGNORECASE)
# brat takes a line of only hyphens for a separator.
_NOT_IN_BRAT = re.compile(r"[^A-Za-z0-9_-]|_(?=x[0-9A-F]{4})|^-(?=-*$)")
_IN_BRAT = re.compile("_x((?!D[89A-F])[0-9A-F]{4}|(?:10|[1-9A-F])[0-9A-F]{4})_")
MAX_CELL_LENGTH = 32_767  # in UTF-16 units


def _escape(match: re.Match[str]) -> str:
    return f"_x{ord(match[0]):04X}_"


def _unescape(match: re.Match[str]) -> str:
    return chr(int(match[1], 16))


def escape_cell(*runs: str) -> list[str]:
    """The runs of one cell's text, escaped. What looks like an escape may lie across two."""
    text, start, escaped = "".join(runs), 0, []
    matches = {match.start(): _escape(match) for match in _NOT_IN_CELLS.finditer(text)}
    if not matches:
        return list(runs)
    for run in runs:
        escaped.append("".join(matches.get(i, char) for i, char in enumerate(run, start)))
        start += len(run)
    return escaped


def unescape_cell(text: str) -> str:
    return _IN_CELLS.sub(_unescape, text)


def fits_cell(text: str) -> bool:
    return len(escape_cell(text)[0].encode("utf-16-le")) <= 2 * MAX_CELL_LENGTH


def escape_brat_type(label: str) -> str:
    return _NOT_IN_BRAT.sub(_escape, label) or "_"


def unescape_brat_type(name: str) -> str:
    return _IN_BRAT.sub(_unescape, name)
