"""The text that a browser shows for some HTML, with each character's offsets in the original."""

import re
from array import array
from collections.abc import Sequence
from html import unescape
from html.parser import HTMLParser
from typing import NamedTuple

_UNSHOWN = {"script", "style", "template", "noscript", "iframe", "datalist", "rp", "desc"}
_KEEP_WHITESPACE = {"pre", "textarea"}
_VOID = {"area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source"}
_VOID |= {"track", "wbr"}
_BLOCKS = {
    *("address", "article", "aside", "blockquote", "caption", "center", "dd", "details", "div"),
    *("dialog", "dl", "dt", "fieldset", "figcaption", "figure", "footer", "form", "h1", "h2", "h3"),
    *("h4", "h5", "h6", "header", "hr", "legend", "li", "main", "menu", "nav", "ol", "option", "p"),
    *("pre", "section", "summary", "table", "textarea", "title", "tr", "ul"),
}
# What an element puts between its text and the next. Of several in a row, the strongest counts.
_SEPARATORS = dict.fromkeys(_BLOCKS, "\n\n") | {"br": "\n", "td": "\t", "th": "\t", "button": " "}
_BY_STRENGTH = ["", " ", "\t", "\n", "\n\n"]
# The elements whose end tag may be left out, with the start tags that then end them.
_ENDED_BY = {"p": _BLOCKS - {"textarea", "option"} | {"td", "th"}, "li": {"li"}, "tr": {"tr"}}
_ENDED_BY |= {"option": {"option"}, "rp": {"rp", "rt"}}
_ENDED_BY |= dict.fromkeys(["td", "th"], {"td", "th", "tr"}) | dict.fromkeys(
    ["dd", "dt"], {"dd", "dt"}
)
_DISPLAY_NONE = re.compile(r"(?i)(^|[;\s])display\s*:\s*none")
_PIECE = re.compile(
    r"(?P<space>[ \t\n\r\f]+)|(?P<reference>&(?:#\d{1,9}|#[xX][\da-fA-F]{1,9}|\w{1,32});?)"
    r"|&|[^& \t\n\r\f]+"
)


class HtmlSource(NamedTuple):
    """The HTML that a visible text came from.

    offset (int): Where `html` starts in the whole original. It is 0 unless the text was split.
    starts, ends (array): Each visible character's offsets in the whole original.
    """

    html: str
    offset: int
    starts: array
    ends: array

    def locate(self, start: int, end: int) -> tuple[int, int]:
        """Map a range of the visible text to the whole original, without the tags around it."""
        first = self.starts[start] if start < len(self.starts) else self.offset + len(self.html)
        return first, self.ends[end - 1] if end > start else first

    def piece(self, start: int, end: int) -> "HtmlSource":
        """The part for a range of the visible text. Consecutive parts add up to the whole."""
        first = self.starts[start] if start else 0
        stop = self.starts[end] if end < len(self.starts) else len(self.html)
        return HtmlSource(
            self.html[first:stop], first, self.starts[start:end], self.ends[start:end]
        )


class _OpenElement(NamedTuple):
    tag: str
    is_hidden: bool
    keeps_whitespace: bool


class _VisibleTextParser(HTMLParser):
    def __init__(self, html: str) -> None:
        super().__init__()
        self.parts: list[str] = []
        self.source = HtmlSource(html, 0, array("q"), array("q"))
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", html))]
        self._open = [_OpenElement("", False, False)]
        self._separator = ""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        while tag in _ENDED_BY.get(self._open[-1].tag, ()):
            self._open.pop()
        parent, values = self._open[-1], dict(attrs)
        has_no_display = bool(_DISPLAY_NONE.search(values.get("style") or ""))
        is_hidden = parent.is_hidden or tag in _UNSHOWN or "hidden" in values or has_no_display
        if tag == "br" and self._separator == "\n" and not is_hidden:
            self._separate("\n\n")
        elif not is_hidden:
            self._separate(_SEPARATORS.get(tag, ""))
        if tag not in _VOID:
            keeps_whitespace = parent.keeps_whitespace or tag in _KEEP_WHITESPACE
            self._open.append(_OpenElement(tag, is_hidden, keeps_whitespace))

    def handle_endtag(self, tag: str) -> None:
        if tag in _VOID:
            return
        for depth in range(len(self._open) - 1, 0, -1):
            if self._open[depth].tag == tag:
                if not self._open[depth].is_hidden:
                    self._separate(_SEPARATORS.get(tag, ""))
                del self._open[depth:]
                return
        if tag == "p" and not self._open[-1].is_hidden:  # a browser adds the missing start tag
            self._separate(_SEPARATORS[tag])

    def handle_data(self, data: str) -> None:
        if self._open[-1].is_hidden:
            return
        line, column = self.getpos()
        position = self._line_starts[line - 1] + column
        for match in _PIECE.finditer(self.source.html, position, position + len(data)):
            if match["space"] and not self._open[-1].keeps_whitespace:
                self._separate(" ")
            elif match["reference"]:
                self._add_reference(match[0], match.start())
            else:
                self._add_literal(match[0], match.start())

    def _separate(self, separator: str) -> None:
        self._separator = max(self._separator, separator, key=_BY_STRENGTH.index)

    def _add_reference(self, raw: str, start: int) -> None:
        """Add a character reference. Text may follow one with no semicolon, as in "&copy2020"."""
        shown = unescape(raw)
        rest = shown[1:] if raw.endswith(shown[1:]) else ""
        self._add(shown.removesuffix(rest), start, end := start + len(raw) - len(rest))
        self._add_literal(rest, end)

    def _add(self, text: str, start: int, end: int) -> None:
        """Add text whose characters all stand for one range of the original."""
        self._append(text, [start] * len(text), [end] * len(text))

    def _add_literal(self, text: str, start: int) -> None:
        stop = start + len(text)
        self._append(text, range(start, stop), range(start + 1, stop + 1))

    def _append(self, text: str, starts: Sequence[int], ends: Sequence[int]) -> None:
        """Append text and its characters' offsets, after any pending separator."""
        if not text:
            return
        separator, self._separator = self._separator, ""
        if separator and self.parts:
            self._add(separator, self.source.ends[-1], starts[0])
        self.parts.append(text)
        self.source.starts.extend(starts)
        self.source.ends.extend(ends)


def visible_text(html: str) -> tuple[str, HtmlSource]:
    """Return the text that a browser shows, with a blank line between blocks, and its source."""
    parser = _VisibleTextParser(html)
    # The parser gets a copy of the same length. With no "&" it reports text at its true length,
    # and with no "<![" it takes every marked section for a comment, as a browser does.
    parser.feed(html.replace("&", "_").replace("<![", "<!_"))
    parser.close()
    return "".join(parser.parts), parser.source
