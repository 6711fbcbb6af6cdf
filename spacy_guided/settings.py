"""Settings that declare their name, default, validator and help text in one place.

A group of settings is a dataclass whose fields are made by `setting`. The keywords of a registered
function and the flags of a command are generated from that dataclass.
"""

from collections.abc import Callable, Collection
from dataclasses import Field, dataclass, field, fields
from functools import partial, wraps
from inspect import Parameter, signature
from typing import Any, Literal, TypeVar

from .errors import check_choice, check_flag, check_number

AUTO = "auto"  # the value of a setting that a component chooses when it is initialised

Check = Callable[[str, Any], None]
Result = TypeVar("Result")


def setting(default: Any, help: str, check: Check | None = None, auto: bool = False) -> Any:
    """Declare a field of a `Settings` dataclass, with its default, help text and validator.

    A boolean setting is validated automatically, and free text needs no validator. With `auto`, the
    value may also be AUTO, which must be replaced before the settings are used.
    """
    check = check or (check_flag if isinstance(default, bool) else None)
    return field(default=default, metadata={"help": help, "check": check, "auto": auto})


def number(low: float, high: float) -> Check:
    """Return a validator that accepts a number from `low` to `high`."""
    return partial(check_number, low=low, high=high)


def whole_number(low: int, high: int) -> Check:
    """Return a validator that accepts an integer from `low` to `high`."""
    return partial(check_number, low=low, high=high, whole=True)


def one_of(choices: Collection[str]) -> Check:
    """Return a validator that accepts only these strings."""
    return partial(check_choice, choices=choices)


def optional(check: Check) -> Check:
    """Return a validator that accepts None, and passes any other value to `check`."""
    return lambda name, value: None if value is None else check(name, value)


SHARE_CHECK = number(0, 1)
SEED_CHECK = whole_number(0, 2**32 - 1)


@dataclass(frozen=True)
class Settings:
    """The base class of a group of settings, which validates every field on construction."""

    def __post_init__(self) -> None:
        auto_keys = self.auto_keys
        for spec in fields(self):
            if (check := spec.metadata["check"]) and spec.name not in auto_keys:
                check(spec.name, getattr(self, spec.name))

    @property
    def changed(self) -> dict[str, Any]:
        """The settings whose values are not the default, by name."""
        values = ((spec, getattr(self, spec.name)) for spec in fields(self))
        return {spec.name: value for spec, value in values if value != spec.default}

    @property
    def auto_keys(self) -> list[str]:
        """The names of the settings whose value is still AUTO."""
        allowed = (spec.name for spec in fields(self) if spec.metadata["auto"])
        return [name for name in allowed if getattr(self, name) == AUTO]


def config_type(spec: Field) -> Any:
    """Return the type that a config may give a setting."""
    return spec.type | Literal["auto"] if spec.metadata["auto"] else spec.type


def expand_settings(
    name: str, annotate: Callable[[Field], Any] = config_type
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Make a decorator that replaces a function's `Settings` parameter with one for each field.

    The fields appear in the signature, which is what spaCy's config system and typer read.

    name (str): The name of the parameter to replace.
    annotate (Callable[[Field], Any]): Returns the type annotation for a field's parameter.
    """

    def decorate(function: Callable[..., Result]) -> Callable[..., Result]:
        original = signature(function)
        group = original.parameters[name].annotation
        kind = Parameter.POSITIONAL_OR_KEYWORD
        kept = [x for x in original.parameters.values() if x.name != name]
        later = [x for x in kept if x.kind is Parameter.KEYWORD_ONLY]  # other groups
        added = [
            Parameter(spec.name, kind, default=spec.default, annotation=annotate(spec))
            for spec in fields(group)
        ]
        shown = original.replace(parameters=[*(x for x in kept if x not in later), *added, *later])

        @wraps(function)
        def wrapper(*arguments: Any, **keywords: Any) -> Result:
            bound = shown.bind(*arguments, **keywords).arguments
            values = {x.name: bound.pop(x.name) for x in added if x.name in bound}
            return function(**bound, **{name: group(**values)})

        wrapper.__signature__ = shown  # type: ignore[attr-defined]
        wrapper.__annotations__ = {x.name: x.annotation for x in shown.parameters.values()}
        wrapper.__annotations__["return"] = shown.return_annotation
        return wrapper

    return decorate
