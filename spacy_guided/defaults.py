"""The guided perceptron's settings. docs/reference.md explains them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from .annotation.per_type import PerType
from .settings import SEED, SHARE, Settings, number, one_of, optional, setting, whole_number

_SCORE_GAP = optional(number(0, 100_000))


@dataclass(frozen=True)
class GuidedSettings(Settings):
    beam_width: int = setting(3, "The labellings kept for each span.", whole_number(1, 1000))
    beam_gap: float | None = setting(80, "Drop labellings this far behind the best.", _SCORE_GAP)
    sure_lead: float | None = setting(
        80, "Label at once a token whose best label leads by this much.", _SCORE_GAP
    )
    shortcuts_in_training: bool = setting(True, "Apply beam_gap and sure_lead in training too.")
    direction: str = setting(
        "auto", "The order of labelling.", one_of(("auto", "bidirectional", "left_to_right"))
    )
    aggressive: bool = setting(True, "Update until the search is right, not just once.")
    margin: float = setting(80, "How far the gold label must lead.", number(0, 1000))
    feature_dropout: float = setting(
        0.2, "The chance of leaving a feature out in training.", number(0, 0.9)
    )
    hide_sentence_starts: float = setting(0.5, "The share of sentence starts hidden.", SHARE)
    reveal_labels: float = setting(
        0.05, "The share of gold labels that the search is given.", number(0, 0.9)
    )
    requeue_width: int = setting(
        8, "The candidates on each side that an update scores again.", whole_number(0, 1024)
    )
    min_weight: float = setting(2.5, "Drop averaged weights below this.", number(0, 1000))
    recall_bias: float = setting(0, "Taken off the score of O.", number(-1000, 1000))
    seed: int = setting(0, "Decides what is dropped, hidden and revealed.", SEED)
    hide_case: float = setting(0.16, "The share of sentences shown in another case.", SHARE)
    raw_text: float = setting(0.5, "The share of Docs that the tokenizer splits again.", SHARE)
    type_bias: Sequence[str] = setting((), "Added to the scores of a type, as in PER=40.")
    word_lead: float | None = setting(
        None, "Label at once a token whose words alone give this lead.", _SCORE_GAP
    )
    first_pass_lead: float | None = setting(
        None, "In a first pass, make no search and trust this lead.", _SCORE_GAP
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.biases_by_type  # so that a slip is refused at once

    @cached_property
    def biases_by_type(self) -> PerType:
        return PerType.parse("type_bias", self.type_bias, -1000, 1000)
