"""Render self-contained HTML pages from the Jinja templates in `templates/`."""

import re
from functools import cache
from html import escape
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..errors import printable

# Control characters, bidirectional overrides and lone surrogates.
_CONTROL_CHARS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
# Only our own commands and settings, since users' text may have backticks too.
_COMMAND = re.compile(r"`((?:spacy-guided |train --|label --|confidence =)[\w =-]+)`")


def _escape_control_chars(value: Any) -> Any:
    # The exact type check skips Markup, a subclass of str that the templates themselves produce.
    return _CONTROL_CHARS.sub(lambda x: printable(x[0]), value) if type(value) is str else value


def percent(share: float | None) -> str:
    """Format a fraction as a percentage with two decimals and no % sign, or "-" for None."""
    return "-" if share is None else f"{100 * share:.2f}"


def one_line(text: str) -> str:
    """Replace each run of spaces, tabs and line breaks with a single space."""
    return re.sub(r"[ \t\r\n]+", " ", text)


def commands_as_code(message: str) -> Markup:
    """Escape a message, and set each command that it has in backticks as code."""
    return Markup(_COMMAND.sub(r"<code>\1</code>", escape(_escape_control_chars(message))))


@cache
def _jinja_environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        finalize=_escape_control_chars,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(percent=percent, one_line=one_line, thousands="{:,}".format)
    environment.filters["commands_as_code"] = commands_as_code
    return environment


def render(template: str, **values: Any) -> str:
    """Render the named Jinja template, escaping HTML and control characters in the values."""
    return _jinja_environment().get_template(template).render(values)


def wrap_in_iframe(page: str, title: str) -> str:
    """Wrap an HTML page in an iframe, to isolate its styles, script and keys from a notebook's."""
    style = "width: 100%; height: 40rem; border: 0"
    return f'<iframe title="{escape(title)}" srcdoc="{escape(page)}" style="{style}"></iframe>'
