"""Inline span markup, such as `<PER>Ada</PER>` or `[Paris](city)`."""

import re

from .item_types import TextSpan

_LABEL = r"(?P<label>[^\W\d][\w.-]*)"
_NOT_HTML_TAG = "(?!(?:[abipu]|h[1-6]|br|em|li|[ou]l|t[dhr]|div|span|strong|su[bp]|font|code)[ >])"
_WORDS = r"(?P<words>[^\[\]]{1,1000})"
# The patterns of each of the styles that `--markup` names.
STYLES = {
    "xml": [
        rf"<(?P<tag>\w+)[^<>]{{0,200}}?\s(?i:type|label)=[\"']{_LABEL}[\"'][^<>]{{0,200}}>"
        r"(?P<words>[^<>]{1,1000})</(?P=tag)>",
        rf"<{_NOT_HTML_TAG}{_LABEL}>(?P<words>[^<>]{{1,1000}})</(?P=label)>",
    ],
    "opennlp": [rf"<START:{_LABEL}> (?P<words>[^<>]{{1,1000}}) <END>"],
    "slots": [rf"\[{_LABEL} ?: {_WORDS}\]"],
    "brackets": [rf"\[(?!(?i:[bius]|url|img|quote|code)\]){_LABEL}\]{_WORDS}\[/(?P=label)\]"],
    "links": [
        rf"\[{_WORDS}\]\({_LABEL}(?::[^()/]{{0,200}})?\)",
        rf"""\[{_WORDS}\]\{{[^{{}}]{{0,200}}?"entity": ?"{_LABEL}"[^{{}}]{{0,200}}\}}""",
    ],
}
_MAX_MARKUP_NESTING = 5


def has_markup(text: str, style: str | None = None) -> bool:
    """Whether a text has inline span markup in the given style, or by default in any style."""
    if not style and "[" not in text and "<" not in text:
        return False
    return any(re.search(x, text) for name in ([style] if style else STYLES) for x in STYLES[name])


def parse_markup(text: str, style: str) -> tuple[str, list[TextSpan]]:
    """Strip inline span markup from a text, innermost first. Returns the text and the spans."""
    spans: list[TextSpan] = []
    for pattern in STYLES[style] * _MAX_MARKUP_NESTING:
        for match in reversed(list(re.finditer(pattern, text))):
            (start, end), (first, stop) = match.span(), match.span("words")
            if match["words"].strip():  # drop the padding in "<PER> Ada </PER>"
                first += len(match["words"]) - len(match["words"].lstrip())
                stop = first + len(match["words"].strip())
            n_before, n_after = first - start, end - stop
            for index, span in enumerate(spans):
                left, right = (x - n_before * (x >= first) - n_after * (x >= end) for x in span[:2])
                spans[index] = TextSpan(left, right, span.label)
            spans.append(TextSpan(start, start + stop - first, match["label"]))
            text = text[:start] + text[first:stop] + text[end:]
    return text, [span._replace(words=text[span.start : span.end]) for span in spans]
