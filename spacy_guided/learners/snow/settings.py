"""SNoW's settings and their ranges. docs/snow.md explains them."""

from dataclasses import dataclass

from ...errors import check_choice, check_flag, check_number


@dataclass(frozen=True)
class SnowSettings:
    threshold: float
    promotion: float
    demotion: float
    initial_weight: float
    margin: float
    averaged: bool
    negatives: str
    rare_count: int
    cycles: int
    supervision: str
    adaptation: str
    hide_sentence_starts: float
    seed: int

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold, 0.001, 10**6)
        check_number("promotion", self.promotion, 1.001, 100)
        check_number("demotion", self.demotion, 0.001, 0.999)
        check_number("initial_weight", self.initial_weight, 0.000_001, 10**6)
        check_number("margin", self.margin, 0, 0.9)
        check_flag("averaged", self.averaged)
        check_choice("negatives", self.negatives, ("candidates", "all"))
        check_number("rare_count", self.rare_count, 0, 10**6, whole=True)
        check_number("cycles", self.cycles, 1, 100, whole=True)
        check_choice(
            "supervision", self.supervision, ("supervised", "semi_supervised", "unsupervised")
        )
        check_choice("adaptation", self.adaptation, ("none", "baseline", "feedback"))
        check_number("hide_sentence_starts", self.hide_sentence_starts, 0, 1)
        check_number("seed", self.seed, 0, 2**32 - 1, whole=True)

    def rule(self) -> dict[str, float]:
        """The update rule as `kernel.snow.winnow.Network` takes it."""
        names = ("threshold", "promotion", "demotion", "initial_weight", "margin", "averaged")
        return {"demote_all": self.negatives == "all", **{n: getattr(self, n) for n in names}}
