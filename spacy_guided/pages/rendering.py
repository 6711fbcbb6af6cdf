"""Self-contained HTML pages from the templates beside this file."""

import re
from functools import cache
from html import escape
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..errors import printable

# Control characters, and those that turn the direction of the text after them.
_UNSEEN = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def _spell_out(value: Any) -> Any:
    # Markup, a subclass, comes from the templates themselves.
    return _UNSEEN.sub(lambda match: printable(match[0]), value) if type(value) is str else value


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.2f}"


def one_line(text: str) -> str:
    return re.sub(r"[ \t\r\n]+", " ", text)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        finalize=_spell_out,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(percent=percent, one_line=one_line, thousands="{:,}".format)
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def framed(page: str, title: str) -> str:
    """A frame keeps the page's styles, script and keys apart from a notebook's."""
    return (
        f'<iframe title="{escape(title)}" srcdoc="{escape(page)}" '
        f'style="width: 100%; height: 40rem; border: 0"></iframe>'
    )
