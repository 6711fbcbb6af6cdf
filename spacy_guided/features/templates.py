"""The template language: `label[-1] lower[0]` is one template of two atoms."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from typing import NoReturn

from ..errors import GuidedError, suggest
from ..kernel.guided.scoring import MAX_OFFSET, MAX_TEMPLATES
from .presets import PRESETS

LABEL_OFFSETS = (-2, -1, 1, 2)
LABEL_COLUMN = re.compile(r"label(_prefix([1-9])?)?")
ATOM = re.compile(r"([^\s\[\]]+)\[([+-]?[0-9]{1,9})\]")
BIAS = "bias"


@dataclass(frozen=True, order=True)
class Atom:
    column: str
    offset: int

    @property
    def reads_label(self) -> bool:
        return LABEL_COLUMN.fullmatch(self.column) is not None

    def __str__(self) -> str:
        return f"{self.column}[{self.offset}]"


@dataclass(frozen=True)
class Template:
    atoms: tuple[Atom, ...]

    def __str__(self) -> str:
        return " ".join(map(str, self.atoms)) or BIAS

    def coefficients(self) -> tuple[int, list[int]]:
        """The seed and each atom's multiplier. They depend on the set of atoms alone."""
        name = " ".join(map(str, sorted(self.atoms)))
        return _odd_number(name), [_odd_number(f"{name}/{atom}") for atom in self.atoms]

    def key(self, values: Sequence[int]) -> int:
        """The key that the kernel gives this template with these values of its atoms."""
        seed, multipliers = self.coefficients()
        total = seed + sum(m * int(v) for m, v in zip(multipliers, values, strict=True))
        return total % 2**64 >> 32


@lru_cache(maxsize=4096)
def _odd_number(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little") | 1


def view_label(column: str, label: str) -> str:
    """What `label`, `label_prefix` or `label_prefixN` reads of a label."""
    if column == "label":
        return label
    if column[-1].isdigit():
        return label[: int(column[-1])]
    return label[:1] + re.split(r"[-|.:_+ ]", label[1:])[0]


def parse_templates(lines: Sequence[str], check_column: Callable[[str], None]) -> list[Template]:
    """Expand presets and drop repeats. `check_column` raises for a name that it does not know."""
    if isinstance(lines, str) or not lines or not all(isinstance(line, str) for line in lines):
        raise GuidedError(
            f"Set 'templates' to a list of presets and templates, such as "
            f'["tagger", "suffix2[-2]"], not {lines!r}.'
        )
    templates: dict[frozenset[Atom], Template] = {}
    for line in lines:
        preset = PRESETS.get(line.strip())
        found = parse_templates(preset, check_column) if preset else [_parse(line, check_column)]
        for template in found:
            templates.setdefault(frozenset(template.atoms), template)
    if len(templates) > MAX_TEMPLATES:
        raise GuidedError(f"Use at most {MAX_TEMPLATES} templates, not {len(templates)}.")
    return list(templates.values())


def _parse(line: str, check_column: Callable[[str], None]) -> Template:
    if line.strip() == BIAS:
        return Template(())
    if not line.strip():
        raise GuidedError(f"A template is empty. Write '{BIAS}' for one that reads nothing.")
    atoms: list[Atom] = []
    for word in re.finditer(r"\S+", line):
        parts = ATOM.fullmatch(word[0])
        if not parts:
            advice = "Write a column and an offset, as in lower[-1]."
            if word[0] == line.strip() and "[" not in line:
                advice += f" Or name a preset. {suggest(word[0], PRESETS)}"
            _point_at(word, advice)
        atom = Atom(parts[1], int(parts[2]))
        if atom in atoms:
            _point_at(word, "The template has this atom already.")
        if abs(atom.offset) > MAX_OFFSET:
            _point_at(word, f"Offsets run from -{MAX_OFFSET} to {MAX_OFFSET}.")
        if not atom.reads_label:
            try:
                check_column(atom.column)
            except GuidedError as error:
                _point_at(word, str(error))
        elif atom.offset not in LABEL_OFFSETS:
            _point_at(word, "Labels are read at -2, -1, 1 and 2. The label at 0 is implied.")
        atoms.append(atom)
    return Template(tuple(atoms))


def _point_at(word: re.Match[str], advice: str) -> NoReturn:
    marker = " " * word.start() + "^" * len(word[0])
    raise GuidedError(f"Bad template:\n    {word.string}\n    {marker}\n{advice}") from None
