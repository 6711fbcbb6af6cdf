"""A parser for Python lists, dicts, strings and numbers, which never runs any code.

`ast.literal_eval` takes a hundred bytes of memory for each character and can crash on deep input.
It would also join the words of `['a' 'b']`, which is how numpy writes a list into a CSV file.
"""

import ast
import re
import warnings
from typing import Any

from ...errors import quote

MAX_NESTING = 100
_SPACE_OR_COMMENT = re.compile(r"(?:\s+|#[^\n]*|\\\n)*")
_STRING = re.compile(
    r"""[uUrR]?(?:(\"{3}|'{3})(?:\\.|[^\\])*?\1|"[^"\\\n]*(?:\\.[^"\\\n]*)*"|'[^'\\\n]*(?:\\.[^'\\\n]*)*')""",
    re.DOTALL,
)
_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]{0,30})?([eE][-+]?[0-9]{1,3})?")
_NAME = re.compile(r"\w{1,100}")
_CONSTANTS = {"True": True, "False": False, "None": None, "nan": None}
_CONSTANTS |= {"true": True, "false": False, "null": None}
_CLOSING_BRACKETS = {"[": "]", "(": ")", "{": "}"}


class BadLiteral(ValueError):
    """A syntax error in a JSON or Python value, at the character `offset`."""

    def __init__(self, cause: str, offset: int) -> None:
        super().__init__(cause)
        self.offset = offset


def skip_space(text: str, offset: int) -> int:
    """The first offset, from `offset` on, that is not in whitespace or a Python comment."""
    return _SPACE_OR_COMMENT.match(text, offset).end()  # type: ignore[union-attr]


def parse_literal(text: str, offset: int = 0, *, is_cell: bool = False) -> tuple[Any, int]:
    """Parse the Python literal at `offset`, and return it with its end offset.

    is_cell (bool): Whether the text is a table cell, in which a list's commas may be missing.
    """
    return _LiteralParser(text, is_cell).parse_value(skip_space(text, offset), 0)


class _LiteralParser:
    """A recursive descent parser for Python literals. Methods return (value, end offset)."""

    def __init__(self, text: str, is_cell: bool) -> None:
        self.text, self.is_cell = text, is_cell

    def _syntax_error(self, offset: int) -> BadLiteral:
        excerpt = self.text[offset : offset + 30].partition("\n")[0]
        return BadLiteral(f"unexpected {quote(excerpt)}" if excerpt else "it ends too soon", offset)

    def parse_value(self, offset: int, depth: int) -> tuple[Any, int]:
        text = self.text
        if text[offset : offset + 1] in _CLOSING_BRACKETS:
            return self._parse_collection(offset, depth + 1)
        if _STRING.match(text, offset):
            return self._parse_strings(offset)
        if number := _NUMBER.match(text, offset):
            return float(number[0]) if number.lastindex else int(number[0]), number.end()
        if (name := _NAME.match(text, offset)) and name[0] in _CONSTANTS:
            return _CONSTANTS[name[0]], name.end()
        raise self._syntax_error(offset)

    def _parse_strings(self, offset: int) -> tuple[str, int]:
        """Parse adjacent string literals and join them. In a table cell, parse only the first."""
        parts: list[str] = []
        while not (parts and self.is_cell) and (string := _STRING.match(self.text, offset)):
            parts.append(_decode_string(string))
            offset = skip_space(self.text, string.end())
        return "".join(parts), offset

    def _parse_collection(self, offset: int, depth: int) -> tuple[Any, int]:
        if depth > MAX_NESTING:
            raise BadLiteral("it nests too deeply", offset)
        text, closer = self.text, _CLOSING_BRACKETS[self.text[offset]]
        items: list[Any] = []
        offset = skip_space(text, offset + 1)
        while not text.startswith(closer, offset):
            item, offset = self.parse_value(offset, depth)
            offset = skip_space(text, offset)
            if closer == "}":
                if not text.startswith(":", offset):
                    raise self._syntax_error(offset)
                value, offset = self.parse_value(skip_space(text, offset + 1), depth)
                item, offset = (str(item), value), skip_space(text, offset)
            items.append(item)
            if text.startswith(",", offset):
                offset = skip_space(text, offset + 1)
            elif not self.is_cell and not text.startswith(closer, offset):
                raise self._syntax_error(offset)
        return dict(items) if closer == "}" else items, offset + 1


def _decode_string(string: re.Match[str]) -> str:
    """The value of a matched Python string literal, with its escapes decoded."""
    source = string[0]
    if source[0] in "'\"" and not string[1] and "\\" not in source:
        return source[1:-1]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Python keeps an unknown escape, and so do we
            return ast.literal_eval(source)
    except (SyntaxError, ValueError):
        raise BadLiteral(f"the string {quote(source)} has a bad escape", string.start()) from None
