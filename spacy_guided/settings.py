"""Settings that state their name, default, check and help in one place.

A group of them is a dataclass whose fields are made by `setting`. From it come the keywords of a
registered function, the flags of a command, and the comments of a config.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, fields
from functools import partial, wraps
from inspect import Parameter, signature
from typing import Any, TypeVar

from .errors import check_choice, check_flag, check_number

Check = Callable[[str, Any], None]
Result = TypeVar("Result")


def setting(default: Any, help: str, check: Check | None = None) -> Any:
    """A setting whose default is true or false needs no check, and nor does a free text."""
    check = check or (check_flag if isinstance(default, bool) else None)
    return field(default=default, metadata={"help": help, "check": check})


def number(low: float, high: float) -> Check:
    return partial(check_number, low=low, high=high)


def whole_number(low: int, high: int) -> Check:
    return partial(check_number, low=low, high=high, whole=True)


def one_of(choices: Collection[str]) -> Check:
    return partial(check_choice, choices=choices)


def optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


SHARE = number(0, 1)
SEED = whole_number(0, 2**32 - 1)


@dataclass(frozen=True)
class Settings:
    def __post_init__(self) -> None:
        for one in fields(self):
            if check := one.metadata["check"]:
                check(one.name, getattr(self, one.name))


def spread(
    name: str, annotate: Callable[[Any], Any] = lambda one: one.type
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Let callers give the fields of a `Settings` parameter as parameters of their own.

    They take its place in the signature, which is what spaCy's config system and typer read.
    `annotate` makes each one's annotation from its field.
    """

    def decorate(function: Callable[..., Result]) -> Callable[..., Result]:
        original = signature(function)
        group = original.parameters[name].annotation
        kind = Parameter.POSITIONAL_OR_KEYWORD
        own = [x for x in original.parameters.values() if x.name != name]
        later = [x for x in own if x.kind is Parameter.KEYWORD_ONLY]  # other groups
        added = [
            Parameter(one.name, kind, default=one.default, annotation=annotate(one))
            for one in fields(group)
        ]
        shown = original.replace(parameters=[*(x for x in own if x not in later), *added, *later])

        @wraps(function)
        def gather(*arguments: Any, **keywords: Any) -> Result:
            given = shown.bind(*arguments, **keywords).arguments
            values = {x.name: given.pop(x.name) for x in added if x.name in given}
            return function(**given, **{name: group(**values)})

        gather.__signature__ = shown  # type: ignore[attr-defined]
        gather.__annotations__ = {x.name: x.annotation for x in shown.parameters.values()}
        gather.__annotations__["return"] = shown.return_annotation
        return gather

    return decorate
