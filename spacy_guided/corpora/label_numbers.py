"""Mapping labels that are written as integers to their names."""

import re
from collections.abc import Collection, Sequence

from ..errors import CorpusError
from .input_file import InputFile
from .schemes import BLANK_LABELS

_INTEGER = re.compile(r"-?[0-9]{1,9}")


def are_integer_labels(labels: Collection[str]) -> bool:
    """Whether some label is not blank, and every such label is an integer."""
    filled = [label for label in labels if label not in BLANK_LABELS]
    return bool(filled) and all(map(_INTEGER.fullmatch, filled))


def name_integer_labels(
    file: InputFile, labels: Collection[str], names: Sequence[str] | None
) -> dict[str, str]:
    """Map each integer label to its entry in `names`, or to "" if it is negative or blank.

    The result is empty if there are no names, or if some label is not an integer.
    """
    if names is None or not are_integer_labels(labels):
        return {}
    numbers = {label: -1 if label in BLANK_LABELS else int(label) for label in labels}
    if (highest := max(numbers.values())) >= len(names):
        raise CorpusError(
            f"{file.name}: has the label {highest}, but there are names only for 0 to "
            f"{len(names) - 1}. See --label-names."
        )
    return {label: names[number] if number >= 0 else "" for label, number in numbers.items()}
