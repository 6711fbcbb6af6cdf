"""Settings that users give per span type, as in PER=0.9. This module does not import spaCy."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import GuidedError, check_number, did_you_mean, printable, quote

# The id of a span that a rule found is this prefix followed by the rule.
RULE_ID_PREFIX = "rule "
ALL_TYPES = ""
PerTypeSetting = str | float | Sequence[str] | Mapping[str, Any] | None


def _parse_pairs(setting: PerTypeSetting, split: Callable[..., tuple[str, ...]]) -> Iterator[Any]:
    """Yield (type, value) for each item of a setting. An item without "TYPE=" is for ALL_TYPES."""
    if isinstance(setting, Mapping):
        yield from ((str(label), value) for label, value in setting.items())
    elif setting is not None:
        items = setting if isinstance(setting, list | tuple) else [setting]
        for item in items:
            has_type = isinstance(item, str) and "=" in item
            yield split(item, "=")[::2] if has_type else (ALL_TYPES, item)


class PerType(dict[str, float]):
    """A numeric setting with a value for each span type, and a default under the key ALL_TYPES."""

    @classmethod
    def parse(cls, name: str, raw: PerTypeSetting, low: float = 0, high: float = 1) -> "PerType":
        """Parse a number, a list of "TYPE=number" or a mapping, and check the values' range.

        name (str): The setting's name, for error messages.
        """
        values = cls()
        for label, value in _parse_pairs(raw, str.rpartition):
            try:
                number = float(value) if isinstance(value, str) else value
            except ValueError:
                advice = f"Set '{name}' to a number, or as in PER=0.9, not to {quote(value)}."
                raise GuidedError(advice) from None
            check_number(name, number, low, high)
            values[label.strip()] = number
        return values

    def for_type(self, label: str) -> float:
        """Return the value for this span type, or else the value for all types, or else 0."""
        return self.get(label, self.get(ALL_TYPES, 0))

    def check_types(self, name: str, known: Sequence[str]) -> None:
        """Raise an error if the option `name` mentions a span type that is not in `known`."""
        for label in self:
            if label != ALL_TYPES and label not in known:
                problem = f"--{name} names the type {quote(label)}, which is not among the spans'."
                raise GuidedError(printable(f"{problem} {did_you_mean(label, known)}"))

    def as_setting(self) -> list[str]:
        """Return the values as a list of TYPE=value, since not every type is a valid config key."""
        return [f"{label}={value:g}" for label, value in self.items()]


class RegexRule(NamedTuple):
    """A user's rule that gives a label to the matches of a regular expression."""

    label: str
    expression: re.Pattern[str]

    def __str__(self) -> str:
        return f"{self.label}={self.expression.pattern}"


def parse_rules(setting: PerTypeSetting) -> list[RegexRule]:
    """Parse and validate a user's TYPE=REGEX rules."""
    rules = []
    for label, pattern in _parse_pairs(setting, str.partition):
        if not label.strip() or not isinstance(pattern, str):
            raise GuidedError(
                f"Give a rule as TYPE=REGEX, as in 'CASE=\\d+/\\d\\d', not as {quote(pattern)}."
            )
        try:
            # A config would take ${ for the start of a variable.
            expression = re.compile(pattern.replace("\\${", "\\x24{"))
        except (re.error, OverflowError, RecursionError) as error:
            marker = " " * (getattr(error, "pos", 0) or 0) + "^"
            raise GuidedError(
                f"The rule for {quote(label)} is no regular expression: "
                f"{getattr(error, 'msg', error)}.\n    {printable(pattern)}\n    {marker}"
            ) from None
        if expression.match(""):
            raise GuidedError(
                f"The rule for {quote(label)} matches an empty text. Make it ask for at least one "
                f"character, as with + in place of *."
            )
        rules.append(RegexRule(label.strip(), expression))
    return rules
