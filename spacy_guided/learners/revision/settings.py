"""The settings of revision learning. docs/papers/revision.md explains them."""

from dataclasses import dataclass

from ...settings import SEED_CHECK, SHARE_CHECK, Settings, number, one_of, setting

# Each template reads one value, since the polynomial kernel forms their pairs.
REVISION_TEMPLATES = (
    *(f"label[{offset}]" for offset in (-2, -1, 1, 2)),
    *(f"lower[{offset}]" for offset in range(-2, 3)),
    *(f"shape[{offset}]" for offset in range(-1, 2)),
    *(f"{affix}{size}[0]" for affix in ("prefix", "suffix") for size in range(1, 5)),
    "word[0]",
)
# The weights of the constant, a feature and a pair in the kernel: x.y + 1, or its square.
KERNEL_COEFFICIENTS = {"linear": (1, 1, 0), "polynomial": (1, 3, 2)}
_KERNELS = one_of([*KERNEL_COEFFICIENTS, "none"])
_HOLD_OUTS = one_of(("folds", "cutoff_1", "nothing"))
_COST_SETTING = ("What an SVM pays for an error in training.", number(1e-6, 1e6))


@dataclass(frozen=True)
class SvmSettings(Settings):
    """The config keys for training SVMs, which the tagger and the lattice tokenizer share."""

    kernel: str = setting("polynomial", "The SVMs' kernel, or none for the HMM alone.", _KERNELS)
    cost: float = setting(1.0, *_COST_SETTING)
    min_weight: float = setting(0.004, "Drop weights below this share of the margin.", SHARE_CHECK)
    seed: int = setting(0, "Decides the order in which the solver works.", SEED_CHECK)


@dataclass(frozen=True)
class RevisionSettings(SvmSettings):
    """The config keys of `spacy_guided.Revision.v1`."""

    cost: float = setting(2.0, *_COST_SETTING)
    hold_out: str = setting(
        "folds", "How the HMM is kept from the text that it ranks for the SVMs.", _HOLD_OUTS
    )
    read_ranking: bool = setting(True, "Let the SVMs read the HMM's ranking.")
    hide_sentence_starts: float = setting(0.5, "The share of sentence starts hidden.", SHARE_CHECK)
