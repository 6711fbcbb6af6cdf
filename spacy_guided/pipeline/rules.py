"""`guided_rules`: entities by regular expressions over a Doc's characters, whatever its tokens."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from spacy.tokens import Doc, Span

from ..annotation.layers import IOB_BEGIN, IOB_INSIDE
from ..annotation.nesting import group_by_depth
from ..annotation.per_type import RULE_ID_PREFIX, PerTypeSetting, RegexRule, parse_rules
from ..storage.model_file import ModelFileMixin
from ..tokenization.detokenization import text_of
from .bulk_split import split_at


class RuleMatcher(ModelFileMixin):
    """A component that marks the matches of regular expressions as entities.

    It splits tokens where a match needs that, so it should run before the other components.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.rules: list[RegexRule] = []

    @property
    def labels(self) -> tuple[str, ...]:
        """RETURNS (tuple[str, ...]): The entity types that the rules assign."""
        return tuple(dict.fromkeys(rule.label for rule in self.rules))

    def add_rules(self, rules: PerTypeSetting) -> None:
        """Add rules after the existing ones.

        rules (Sequence[str] | Mapping[str, str]): Strings of the form "TYPE=REGEX", or a mapping
            from entity types to regular expressions.
        """
        self.rules += parse_rules(rules)

    def initialize(
        self, get_examples: Callable[[], Iterable[Any]], *, nlp: Any = None, rules: Any = None
    ) -> None:
        """Set the rules, in place of any existing ones.

        get_examples (Callable[[], Iterable[Example]]): Ignored, since nothing is learnt.
        nlp (Language | None): Ignored.
        rules (Sequence[str] | Mapping[str, str] | None): The rules, as `add_rules` takes them.
            With None, the existing rules stay.
        """
        if rules is not None:
            self.rules = parse_rules(rules)

    def _matches(self, text: str) -> Iterator[tuple[int, int, int]]:
        """Each match's start, end and rule index, with whitespace at its ends trimmed off."""
        for index, rule in enumerate(self.rules):
            for match in rule.expression.finditer(text):
                if words := match[0].strip():
                    start = match.end() - len(match[0].lstrip())
                    yield start, start + len(words), index

    def __call__(self, doc: Doc) -> Doc:
        """Add the rules' matches to `doc.ents`, except those that overlap a preset entity.

        doc (Doc): The Doc to annotate. A token is split if a match starts or ends inside it.
        RETURNS (Doc): The same Doc.
        """
        # Of overlapping matches the longer wins, then the earlier match, then the earlier rule.
        if not (matches := group_by_depth(self._matches(text_of(doc)))[0]):
            return doc
        iob, starts, lengths = doc.to_array(["ENT_IOB", "IDX", "LENGTH"]).astype(np.int64).T
        is_taken, ends = np.isin(iob, [IOB_BEGIN, IOB_INSIDE]), starts + lengths
        matches = [
            (start, end, index)
            for start, end, index in matches
            if not is_taken[ends.searchsorted(start, "right") : starts.searchsorted(end)].any()
        ]
        edges = {edge for match in matches for edge in match[:2]}
        if inside_tokens := edges.difference(starts.tolist(), ends.tolist()):
            split_at(doc, sorted(inside_tokens))
        starts = doc.to_array("IDX").astype(np.int64)
        spans = []
        for start, end, index in matches:
            rule, (first, stop) = self.rules[index], starts.searchsorted([start, end]).tolist()
            spans.append(Span(doc, first, stop, rule.label, span_id=f"{RULE_ID_PREFIX}{rule}"))
        doc.set_ents(spans, default="unmodified")
        return doc

    def _layout(self) -> list[str]:
        return ["rules"]

    def _to_state(self) -> dict[str, Any]:
        return {"rules": [[rule.label, rule.expression.pattern] for rule in self.rules]}

    def _load_state(self, state: dict[str, Any]) -> None:
        self.rules = [rule for pair in state["rules"] for rule in parse_rules(dict([pair]))]
