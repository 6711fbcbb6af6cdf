"""Which templates are worth a trial."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from ...features.templates import LABEL_OFFSETS, Atom, Template


@dataclass(frozen=True)
class Limits:
    columns: Sequence[str]
    window: int
    max_atoms: int
    max_columns: int

    def atoms(self) -> list[Atom]:
        atoms = [Atom(c, k) for c in self.columns for k in range(-self.window, self.window + 1)]
        return [atom for atom in atoms if not atom.reads_label or atom.offset in LABEL_OFFSETS]

    def allow(self, atoms: frozenset[Atom]) -> bool:
        columns = {atom.column for atom in atoms}
        return len(atoms) <= self.max_atoms and len(columns) <= self.max_columns


def candidates(current: Sequence[Template], limits: Limits, seed: int) -> list[str]:
    """Every single atom, and every current template with one atom more.

    Small templates that read near the token come first: they fire more often, so they gain more.
    """
    have = {frozenset(template.atoms) for template in current}
    stems = {frozenset(), *(t for t in have if all(a.column in limits.columns for a in t))}
    grown = {stem | {atom} for stem in stems for atom in limits.atoms()} - have
    found = sorted(tuple(sorted(atoms)) for atoms in grown if limits.allow(atoms))
    Random(seed).shuffle(found)
    found.sort(key=lambda atoms: len(atoms) + max(abs(atom.offset) for atom in atoms))
    return [str(Template(atoms)) for atoms in found]
