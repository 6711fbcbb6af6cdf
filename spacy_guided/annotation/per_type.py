"""Settings that users give for one type, as in PER=0.9, or for all. It imports no spaCy."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import GuidedError, check_number, printable, quote, suggest

# The id of a span that a rule found is this prefix followed by the rule.
RULE_ID = "rule "
ALL_TYPES = ""
PerTypeSetting = str | float | Sequence[str] | Mapping[str, Any] | None


def _pairs(given: PerTypeSetting, split: Any) -> Iterable[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(str(label), value) for label, value in given.items()]
    items = given if isinstance(given, list | tuple) else [] if given is None else [given]
    return [
        split(x, "=")[::2] if isinstance(x, str) and "=" in x else (ALL_TYPES, x) for x in items
    ]


class PerType(dict[str, float]):
    @classmethod
    def parse(cls, name: str, given: PerTypeSetting, low: float = 0, high: float = 1) -> "PerType":
        values = cls()
        for label, value in _pairs(given, str.rpartition):
            try:
                number = float(value) if isinstance(value, str) else value
            except ValueError:
                raise GuidedError(
                    f"Set '{name}' to a number, or as in PER=0.9, not to {quote(value)}."
                ) from None
            check_number(name, number, low, high)
            values[label.strip()] = number
        return values

    def of(self, label: str) -> float:
        return self.get(label, self.get(ALL_TYPES, 0))

    def check_types(self, name: str, known: Sequence[str]) -> None:
        for label in (label for label in self if label != ALL_TYPES and label not in known):
            problem = f"--{name} names the type {quote(label)}, which is not among the spans'."
            raise GuidedError(printable(f"{problem} {suggest(label, known)}"))

    def as_setting(self) -> list[str]:
        """The values as a list of TYPE=value, since not every type can be a key in a config."""
        return [f"{label}={value:g}" for label, value in self.items()]


class RegexRule(NamedTuple):
    label: str
    expression: re.Pattern[str]

    def __str__(self) -> str:
        return f"{self.label}={self.expression.pattern}"


def parse_rules(given: PerTypeSetting) -> list[RegexRule]:
    rules = []
    for label, pattern in _pairs(given, str.partition):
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
