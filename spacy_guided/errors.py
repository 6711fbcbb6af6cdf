"""`GuidedError`, which users catch, and helpers that check settings and word messages."""

from collections.abc import Callable, Collection
from difflib import get_close_matches
from typing import Any

Echo = Callable[[str], None]  # prints one line for the user, as `typer.echo` does


class GuidedError(ValueError):
    """Bad settings, data or model files. The message names the cause and the remedy."""


class CorpusError(GuidedError):
    """A data file cannot be read. The message names the file, the line and the cause."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))


def quote(value: object) -> str:
    """Put a value in quotes for a message, and truncate it to 60 characters."""
    text = str(value)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def did_you_mean(name: str, known: Collection[str]) -> str:
    """Return "Did you mean ...?" for a mistyped name, or list the choices if none is close."""
    close = get_close_matches(name, known, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(known)}."


def check_number(name: str, value: Any, low: float, high: float, *, whole: bool = False) -> None:
    """Raise a GuidedError unless a setting's value is a number from `low` to `high`.

    spaCy's config validation lets "3" pass as an int, so settings are checked again here.
    """
    kinds = int if whole else (int, float)
    if isinstance(value, bool) or not isinstance(value, kinds) or not low <= value <= high:
        kind = "a whole number" if whole else "a number"
        raise GuidedError(f"Set '{name}' to {kind} from {low} to {high}, not {value!r}.")


def check_flag(name: str, value: Any) -> None:
    """Raise a GuidedError unless a setting's value is a bool."""
    if not isinstance(value, bool):
        raise GuidedError(f"Set '{name}' to true or false, not {value!r}.")


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Raise a GuidedError unless a setting's value is one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise GuidedError(f"'{name}' cannot be {value!r}. {did_you_mean(str(value), choices)}")


def printable(text: str) -> str:
    """Escape control characters, so that a file's text cannot send escape codes to a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
