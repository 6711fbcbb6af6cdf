"""SNoW's settings and their ranges. docs/papers/snow.md explains them."""

from dataclasses import dataclass

from ...settings import SEED_CHECK, SHARE_CHECK, Settings, number, one_of, setting, whole_number

_NEGATIVES = one_of(("candidates", "all"))
_SUPERVISION = one_of(("supervised", "semi_supervised", "unsupervised"))
_ADAPTATION = one_of(("none", "baseline", "feedback"))


@dataclass(frozen=True)
class SnowSettings(Settings):
    """The config keys of `spacy_guided.Snow.v1`."""

    threshold: float = setting(1.0, "A separator fires above this sum.", number(0.001, 10**6))
    promotion: float = setting(1.2, "The factor for a missed tag's weights.", number(1.001, 100))
    demotion: float = setting(0.85, "The factor for a wrong tag's weights.", number(0.001, 0.999))
    initial_weight: float = setting(0.035, "A new link's weight.", number(0.000_001, 10**6))
    margin: float = setting(0.15, "How far to clear the threshold.", number(0, 0.9))
    averaged: bool = setting(True, "Tag with the average of the weights over training.")
    negatives: str = setting("candidates", "Which wrong tags are demoted.", _NEGATIVES)
    rare_count: int = setting(
        3, "Words this rare stand in for unknown ones.", whole_number(0, 10**6)
    )
    cycles: int = setting(2, "The passes over a sentence when tagging.", whole_number(1, 100))
    supervision: str = setting("semi_supervised", "The source of tags in training.", _SUPERVISION)
    adaptation: str = setting("none", "How to continue learning while tagging.", _ADAPTATION)
    hide_sentence_starts: float = setting(0.5, "The share of sentence starts hidden.", SHARE_CHECK)
    seed: int = setting(0, "Decides what is hidden.", SEED_CHECK)

    def update_rule(self) -> dict[str, float]:
        """The parameters of the Winnow update, as the kernel's `WinnowNetwork` takes them."""
        names = ("threshold", "promotion", "demotion", "initial_weight", "margin", "averaged")
        return {"demote_all": self.negatives == "all", **{n: getattr(self, n) for n in names}}
