"""Spans that are marked inside their text."""

import re

from .item_types import Mark

_LABEL = r"(?P<label>[^\W\d][\w.-]*)"
_HTML = "(?!(?:[abipu]|h[1-6]|br|em|li|[ou]l|t[dhr]|div|span|strong|su[bp]|font|code)[ >])"
_INSIDE = r"(?P<words>[^\[\]]{1,1000})"
# The patterns of each of the styles that `--markup` names.
STYLES = {
    "xml": [
        rf"<(?P<tag>\w+)[^<>]{{0,200}}?\s(?i:type|label)=[\"']{_LABEL}[\"'][^<>]{{0,200}}>"
        r"(?P<words>[^<>]{1,1000})</(?P=tag)>",
        rf"<{_HTML}{_LABEL}>(?P<words>[^<>]{{1,1000}})</(?P=label)>",
    ],
    "opennlp": [rf"<START:{_LABEL}> (?P<words>[^<>]{{1,1000}}) <END>"],
    "slots": [rf"\[{_LABEL} ?: {_INSIDE}\]"],
    "brackets": [rf"\[(?!(?i:[bius]|url|img|quote|code)\]){_LABEL}\]{_INSIDE}\[/(?P=label)\]"],
    "links": [
        rf"\[{_INSIDE}\]\({_LABEL}(?::[^()/]{{0,200}})?\)",
        rf"""\[{_INSIDE}\]\{{[^{{}}]{{0,200}}?"entity": ?"{_LABEL}"[^{{}}]{{0,200}}\}}""",
    ],
}
_MOST_LEVELS = 5


def has_markup(text: str, style: str | None = None) -> bool:
    """Whether the text has markup in that style, or in any style if none is given."""
    styles = [style] if style else STYLES if "[" in text or "<" in text else []
    return any(re.search(pattern, text) for name in styles for pattern in STYLES[name])


def by_markup(text: str, style: str) -> tuple[str, list[Mark]]:
    """The text without its markup, and the marked spans. Nested markup is removed inside out."""
    marks: list[Mark] = []
    for pattern in STYLES[style] * _MOST_LEVELS:
        for match in reversed(list(re.finditer(pattern, text))):
            (start, end), (first, stop) = match.span(), match.span("words")
            if match["words"].strip():  # drop the padding in "<PER> Ada </PER>"
                first += len(match["words"]) - len(match["words"].lstrip())
                stop = first + len(match["words"].strip())
            n_before, n_after = first - start, end - stop
            moved = [
                [x - n_before * (x >= first) - n_after * (x >= end) for x in mark[:2]]
                for mark in marks
            ]
            marks = [Mark(a, b, mark.label) for (a, b), mark in zip(moved, marks, strict=True)]
            marks.append(Mark(start, start + stop - first, match["label"]))
            text = text[:start] + text[first:stop] + text[end:]
    return text, [mark._replace(words=text[mark.start : mark.end]) for mark in marks]
