"""Generating the candidate feature templates that the search tries."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from ...features.templates import LABEL_OFFSETS, Atom, Template


@dataclass(frozen=True)
class TemplateLimits:
    """Limits on the feature templates that the search may propose.

    A template is a conjunction of atoms, and an atom is one token attribute (column) at one offset.

    columns (Sequence[str]): The columns that a template may read.
    window (int): The largest offset to either side.
    max_atoms (int): The maximum number of atoms in a template.
    max_columns (int): The maximum number of different columns in a template.
    """

    columns: Sequence[str]
    window: int
    max_atoms: int
    max_columns: int

    def allowed_atoms(self) -> list[Atom]:
        """Return every (column, offset) pair that a feature template may read."""
        atoms = [Atom(c, k) for c in self.columns for k in range(-self.window, self.window + 1)]
        return [atom for atom in atoms if not atom.reads_label or atom.offset in LABEL_OFFSETS]

    def allows(self, atoms: frozenset[Atom]) -> bool:
        """Whether a feature template with these (column, offset) pairs is within the limits."""
        columns = {atom.column for atom in atoms}
        return len(atoms) <= self.max_atoms and len(columns) <= self.max_columns


def propose_templates(current: Sequence[Template], limits: TemplateLimits, seed: int) -> list[str]:
    """Propose feature templates: each single (column, offset), and each current one plus another.

    Small templates that read near the token come first: they fire more often, so they gain more.
    """
    existing = {frozenset(template.atoms) for template in current}
    stems = {frozenset(), *(t for t in existing if all(a.column in limits.columns for a in t))}
    grown = {stem | {atom} for stem in stems for atom in limits.allowed_atoms()} - existing
    allowed = sorted(tuple(sorted(atoms)) for atoms in grown if limits.allows(atoms))
    Random(seed).shuffle(allowed)
    allowed.sort(key=lambda atoms: len(atoms) + max(abs(atom.offset) for atom in atoms))
    return [str(Template(atoms)) for atoms in allowed]
