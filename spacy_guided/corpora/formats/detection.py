"""Telling the text formats apart. Content decides, because extensions are used loosely."""

import re
from collections.abc import Iterable
from itertools import islice

from ..text_file import TextFile
from .conllu import looks_like_conllu
from .slash import is_pos_markup

_LINES_SAMPLED = 200
_CHARACTERS_SAMPLED = 2000
_BY_EXTENSION = {".conllu": "conllu", ".jsonl": "jsonl", ".ndjson": "jsonl", ".mrg": "mrg"}
_JSON_START = re.compile(r'\[?\s*\{\s*"[^"]*"\s*:|\[\s*".*",\s*\{')
_TREE_LEAF = re.compile(r"\([^\s()]+[ \t]+[^\s()]+\s*\)")


def detect_format(file: TextFile) -> str:
    if file.source.path.suffix in _BY_EXTENSION:
        return _BY_EXTENSION[file.source.path.suffix]
    stripped = (line.strip()[:_CHARACTERS_SAMPLED] for _, line in file.lines())
    content = (line for line in stripped if line and not line.startswith(("# ", "*x*")))
    lines = list(islice(content, _LINES_SAMPLED))
    if not lines:
        return "columns"
    if _JSON_START.match(lines[0]) or _JSON_START.match("".join(lines[:3])):
        return "jsonl"
    if lines[0].startswith("(") and _share(bool(_TREE_LEAF.search(x)) for x in lines) > 0.3:
        return "mrg"
    if _share(map(looks_like_conllu, lines)) > 0.5:
        return "conllu"
    items = [item for line in lines for item in line.split()]
    words = [item for item in items if not is_pos_markup(item)]
    # Half of the items in a two-column file could be words with slashes, and one column of a CSV.
    if _share("/" in word[1:-1] for word in words) > 0.6:
        return "pos" if len(words) < len(items) else "slash"
    return "columns"


def _share(tests: Iterable[bool]) -> float:
    results = list(tests)
    return sum(results) / max(len(results), 1)
