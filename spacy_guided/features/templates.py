"""The feature template language: `label[-1] lower[0]` is one template of two atoms."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from typing import NoReturn

from ..errors import GuidedError, did_you_mean
from ..kernel.guided.scoring import MAX_OFFSET, MAX_TEMPLATES
from ..settings import AUTO
from .presets import PRESETS

LABEL_OFFSETS = (-2, -1, 1, 2)
LABEL_COLUMN_RE = re.compile(r"label(_prefix([1-9])?)?")
ATOM_RE = re.compile(r"([^\s\[\]]+)\[([+-]?[0-9]{1,9})\]")
BIAS = "bias"


@dataclass(frozen=True, order=True)
class Atom:
    """One term of a feature template: a column and an offset from the token, as in `lower[-1]`."""

    column: str
    offset: int

    @property
    def reads_label(self) -> bool:
        """Whether the atom reads a neighbour's predicted label, and not an input feature."""
        return LABEL_COLUMN_RE.fullmatch(self.column) is not None

    def __str__(self) -> str:
        return f"{self.column}[{self.offset}]"


@dataclass(frozen=True)
class Template:
    """A feature template: a conjunction of atoms, such as `label[-1] lower[0]`, or the bias."""

    atoms: tuple[Atom, ...]

    def __str__(self) -> str:
        return " ".join(map(str, self.atoms)) or BIAS

    def coefficients(self) -> tuple[int, list[int]]:
        """Return the seed and each atom's multiplier, with which a feature's key is hashed.

        They depend only on the set of atoms, and not on their order.
        """
        name = " ".join(map(str, sorted(self.atoms)))
        return _odd_hash(name), [_odd_hash(f"{name}/{atom}") for atom in self.atoms]

    def key(self, values: Sequence[int]) -> int:
        """Return the weight-table key of this template's feature with these atom values."""
        seed, multipliers = self.coefficients()
        total = seed + sum(m * int(v) for m, v in zip(multipliers, values, strict=True))
        return total % 2**64 >> 32


@lru_cache(maxsize=4096)
def _odd_hash(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little") | 1


def read_label_part(column: str, label: str) -> str:
    """Return the part of a label that a template column such as `label_prefix2` reads."""
    if column == "label":
        return label
    if column[-1].isdigit():
        return label[: int(column[-1])]
    return label[:1] + re.split(r"[-|.:_+ ]", label[1:])[0]


def parse_templates(
    lines: Sequence[str], check_column: Callable[[str], None], auto: Sequence[str] = ()
) -> list[Template]:
    """Parse feature templates, expanding presets and dropping duplicates.

    check_column (Callable[[str], None]): Raises a `GuidedError` for an unknown column name.
    auto (Sequence[str]): The templates that the preset `auto` stands for.
    """
    if isinstance(lines, str) or not lines or not all(isinstance(line, str) for line in lines):
        raise GuidedError(
            f"Set 'templates' to a list of presets and templates, such as "
            f'["tagger", "suffix2[-2]"], not {lines!r}.'
        )
    templates: dict[frozenset[Atom], Template] = {}
    for line in lines:
        preset = auto if line.strip() == AUTO else PRESETS.get(line.strip())
        parsed = parse_templates(preset, check_column) if preset else [_parse(line, check_column)]
        for template in parsed:
            templates.setdefault(frozenset(template.atoms), template)
    if len(templates) > MAX_TEMPLATES:
        raise GuidedError(f"Use at most {MAX_TEMPLATES} templates, not {len(templates)}.")
    return list(templates.values())


def _parse(line: str, check_column: Callable[[str], None]) -> Template:
    """Parse one feature template, such as `label[-1] lower[0]`."""
    if line.strip() == BIAS:
        return Template(())
    if not line.strip():
        raise GuidedError(f"A template is empty. Write '{BIAS}' for one that reads nothing.")
    atoms: list[Atom] = []
    for word in re.finditer(r"\S+", line):
        parts = ATOM_RE.fullmatch(word[0])
        if not parts:
            advice = "Write a column and an offset, as in lower[-1]."
            if word[0] == line.strip() and "[" not in line:
                advice += f" Or name a preset. {did_you_mean(word[0], PRESETS)}"
            _raise_at_word(word, advice)
        atom = Atom(parts[1], int(parts[2]))
        if atom in atoms:
            _raise_at_word(word, "The template has this atom already.")
        if abs(atom.offset) > MAX_OFFSET:
            _raise_at_word(word, f"Offsets run from -{MAX_OFFSET} to {MAX_OFFSET}.")
        if not atom.reads_label:
            try:
                check_column(atom.column)
            except GuidedError as error:
                _raise_at_word(word, str(error))
        elif atom.offset not in LABEL_OFFSETS:
            _raise_at_word(word, "Labels are read at -2, -1, 1 and 2. The label at 0 is implied.")
        atoms.append(atom)
    return Template(tuple(atoms))


def _raise_at_word(word: re.Match[str], advice: str) -> NoReturn:
    """Raise an error that shows the template, with carets under the bad word."""
    marker = " " * word.start() + "^" * len(word[0])
    raise GuidedError(f"Bad template:\n    {word.string}\n    {marker}\n{advice}") from None
