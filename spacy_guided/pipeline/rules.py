"""`guided_rules`: entities by regular expressions over a Doc's characters, whatever its tokens."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from spacy.attrs import ENT_ID, ENT_IOB, ENT_KB_ID, ENT_TYPE, IDX, LENGTH
from spacy.tokens import Doc

from ..annotation.layers import IOB_BEGIN, IOB_INSIDE
from ..annotation.nesting import group_by_depth
from ..annotation.per_type import RULE_ID_PREFIX, PerTypeSetting, RegexRule, parse_rules
from ..annotation.stores.base import TokenStore
from ..annotation.stores.docs import DocTokenStore
from ..storage.model_file import ModelFileMixin
from ..tokenization.interning import hash_word

# By the index of a text, each match's start, end and rule index.
MatchesByText = dict[int, list[tuple[int, int, int]]]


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
        self.annotate(DocTokenStore([doc]))
        return doc

    def annotate(self, store: TokenStore) -> None:
        """Add the rules' matches to the entities of a batch of texts, which may have no Docs."""
        # Of overlapping matches the longer wins, then the earlier match, then the earlier rule.
        found = (group_by_depth(self._matches(text))[0] for text in store.texts())
        if matches := {
            index: text_matches for index, text_matches in enumerate(found) if text_matches
        }:
            self._write_matches(store, _align_free_matches(store, matches))

    def _write_matches(self, store: TokenStore, matches: MatchesByText) -> None:
        attributes = [ENT_IOB, ENT_TYPE, ENT_ID, ENT_KB_ID]
        offsets, *columns = (column.astype(np.uint64) for column in store.read([IDX, *attributes]))
        names = [(rule.label, f"{RULE_ID_PREFIX}{rule}") for rule in self.rules]
        store.add_strings({hash_word(name): name for pair in names for name in pair})
        iob, types, ids, kb_ids = columns
        for text, text_matches in matches.items():
            first, stop = store.offsets[text : text + 2]
            edges = offsets[first:stop].view(np.int64).searchsorted([x[:2] for x in text_matches])
            for (start, end), (*_, index) in zip(
                (first + edges).tolist(), text_matches, strict=True
            ):
                iob[start], iob[start + 1 : end], kb_ids[start:end] = IOB_BEGIN, IOB_INSIDE, 0
                types[start:end], ids[start:end] = map(hash_word, names[index])
        store.write(attributes, columns)

    def _layout(self) -> list[str]:
        return ["rules"]

    def _to_state(self) -> dict[str, Any]:
        return {"rules": [[rule.label, rule.expression.pattern] for rule in self.rules]}

    def _load_state(self, state: dict[str, Any]) -> None:
        self.rules = [rule for pair in state["rules"] for rule in parse_rules(dict([pair]))]


def _align_free_matches(store: TokenStore, matches: MatchesByText) -> MatchesByText:
    """Keep the matches that overlap no entity, and split the tokens that they start or end in."""
    iob, offsets, lengths = (x.view(np.int64) for x in store.read([ENT_IOB, IDX, LENGTH]))
    is_taken, kept, cuts = (iob == IOB_BEGIN) | (iob == IOB_INSIDE), {}, {}
    for text, text_matches in matches.items():
        tokens = slice(*store.offsets[text : text + 2])
        starts, ends, taken = offsets[tokens], offsets[tokens] + lengths[tokens], is_taken[tokens]
        if taken.any():
            text_matches = [
                (start, end, index)
                for start, end, index in text_matches
                if not taken[ends.searchsorted(start, "right") : starts.searchsorted(end)].any()
            ]
        if text_matches:
            kept[text] = text_matches
        edges = {edge for match in text_matches for edge in match[:2]}
        if inside_tokens := edges.difference(starts.tolist(), ends.tolist()):
            cuts[text] = sorted(inside_tokens)
    if cuts:
        store.split_tokens(cuts)
    return kept
