"""Python's way of writing lists and dicts, parsed and never run.

`ast.literal_eval` takes a hundred bytes of memory for each character and can crash on deep input.
It would also join the words of `['a' 'b']`, which is how numpy writes a list into a CSV file.
"""

import ast
import re
import warnings
from typing import Any

from ...errors import quote

MAX_DEPTH = 100
_GAP = re.compile(r"(?:\s+|#[^\n]*|\\\n)*")
_STRING = re.compile(
    r"""[uUrR]?(?:(\"{3}|'{3})(?:\\.|[^\\])*?\1|"[^"\\\n]*(?:\\.[^"\\\n]*)*"|'[^'\\\n]*(?:\\.[^'\\\n]*)*')""",
    re.DOTALL,
)
_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]{0,30})?([eE][-+]?[0-9]{1,3})?")
_NAME = re.compile(r"\w{1,100}")
_CONSTANTS = {"True": True, "False": False, "None": None, "nan": None}
_CONSTANTS |= {"true": True, "false": False, "null": None}
_CLOSERS = {"[": "]", "(": ")", "{": "}"}


class BadLiteral(ValueError):
    def __init__(self, cause: str, offset: int) -> None:
        super().__init__(cause)
        self.offset = offset


def skip_gap(text: str, offset: int) -> int:
    """The offset after any whitespace and comments."""
    return _GAP.match(text, offset).end()  # type: ignore[union-attr]


def parse_literal(text: str, offset: int = 0, *, is_cell: bool = False) -> tuple[Any, int]:
    """The value at the offset, and where it ends. In a cell, a list's commas may be missing."""
    return _Parser(text, is_cell).value(skip_gap(text, offset), 0)


class _Parser:
    def __init__(self, text: str, is_cell: bool) -> None:
        self.text, self.is_cell = text, is_cell

    def _unexpected(self, offset: int) -> BadLiteral:
        found = self.text[offset : offset + 30].partition("\n")[0]
        return BadLiteral(f"unexpected {quote(found)}" if found else "it ends too soon", offset)

    def value(self, offset: int, depth: int) -> tuple[Any, int]:
        text = self.text
        if text[offset : offset + 1] in _CLOSERS:
            return self._collection(offset, depth + 1)
        if _STRING.match(text, offset):
            return self._strings(offset)
        if number := _NUMBER.match(text, offset):
            return float(number[0]) if number.lastindex else int(number[0]), number.end()
        if (name := _NAME.match(text, offset)) and name[0] in _CONSTANTS:
            return _CONSTANTS[name[0]], name.end()
        raise self._unexpected(offset)

    def _strings(self, offset: int) -> tuple[str, int]:
        """Adjacent strings joined as in Python source, and the end. In a cell, only one is read."""
        parts: list[str] = []
        while not (parts and self.is_cell) and (string := _STRING.match(self.text, offset)):
            parts.append(_unescaped(string))
            offset = skip_gap(self.text, string.end())
        return "".join(parts), offset

    def _collection(self, offset: int, depth: int) -> tuple[Any, int]:
        if depth > MAX_DEPTH:
            raise BadLiteral("it nests too deeply", offset)
        text, closer = self.text, _CLOSERS[self.text[offset]]
        items: list[Any] = []
        offset = skip_gap(text, offset + 1)
        while not text.startswith(closer, offset):
            item, offset = self.value(offset, depth)
            offset = skip_gap(text, offset)
            if closer == "}":
                if not text.startswith(":", offset):
                    raise self._unexpected(offset)
                value, offset = self.value(skip_gap(text, offset + 1), depth)
                item, offset = (str(item), value), skip_gap(text, offset)
            items.append(item)
            if text.startswith(",", offset):
                offset = skip_gap(text, offset + 1)
            elif not self.is_cell and not text.startswith(closer, offset):
                raise self._unexpected(offset)
        return dict(items) if closer == "}" else items, offset + 1


def _unescaped(string: re.Match[str]) -> str:
    written = string[0]
    if written[0] in "'\"" and not string[1] and "\\" not in written:
        return written[1:-1]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Python keeps an unknown escape, and so do we
            return ast.literal_eval(written)
    except (SyntaxError, ValueError):
        raise BadLiteral(f"the string {quote(written)} has a bad escape", string.start()) from None
