"""Lists of names and rules as the teacher, which is distant supervision."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from spacy.language import Language
from spacy.tokens import Doc, Span

from ... import defaults
from ...annotation.layers import ENTITIES
from ...annotation.nesting import group_by_depth
from ...annotation.spans import read_spans
from ...annotation.type_map import Range, TypeMap
from ...corpora.diagnostics import Diagnostics
from ...corpora.options import ReadOptions
from ...errors import Echo, GuidedError
from ...features.feature_set import FeatureSet
from ...features.resources.base import InitResources
from ...features.resources.gazetteers import Gazetteer
from ...features.resources.term_lists import TermFile
from ...features.token_table import TokenTable
from ...pipeline.rules import RuleMatcher
from ...util.batching import batch_by_size
from ..fitting.trainer import create_trainer
from ..options import TrainOptions
from ..planning.planner import make_plan
from ..planning.vectors import with_vector_table
from ..reading.corpus import Corpus, PseudoLabelledCorpus, Split
from ..reporting.messages import print_lines
from ..request import TrainRequest
from .likely_names import mask_likely_names

MIN_DIFFERENT_NAMES = 10


class TermTeacher:
    """Labels the matches of `--terms` and `--rule`. A list's type is the name of its file.

    nlp (Language): The pipeline whose tokenizer splits the terms and the text.
    """

    def __init__(self, options: TrainOptions, nlp: Language) -> None:
        self._nlp, self._rules = nlp, RuleMatcher("rules")
        self._rules.rules = options.rules
        self._lists: list[Gazetteer] = []
        self.declared_types = set(self._rules.labels)
        for path in options.term_files:
            file = TermFile(path, path.stem, nlp)
            terms = (entry for _, entry in file.entries if isinstance(entry, str))
            tables = file.tables(ignore_case=all(term == term.lower() for term in terms))
            self._lists.append(Gazetteer(path.stem))
            self._lists[-1].initialize(InitResources(nlp, {path.stem: tables}))
            self.declared_types.update(label for label, _ in file.entries)
        names = [path.name for path in options.term_files] or ["rules"]
        self.source = {"name": ", ".join(names)}

    def _matches(self, docs: Sequence[Doc]) -> list[set[Range]]:
        """Return each Doc's matches in all the lists, which may overlap."""
        tokens, by_doc = TokenTable(docs), [set[Range]() for _ in docs]
        batch = FeatureSet(["bias"]).read_spelling(tokens)
        for gazetteer in self._lists:
            starts, stops, labels = read_spans(gazetteer.categorize(tokens, batch, False)[0]).T
            places = zip(*tokens.locate_spans(starts, stops), labels.tolist(), strict=True)
            for index, first, last, label in places:
                by_doc[index].add((first, last + 1, gazetteer.labels[label]))
        return by_doc

    def _unambiguous(self, matches: set[Range]) -> Iterator[Range]:
        """Yield the longest matches, except those that are listed under two types."""
        types = defaultdict(set)
        for start, end, label in matches:
            types[start, end].add(label)
        for start, end, label in group_by_depth(matches)[0]:
            if len(types[start, end]) == 1 and label in self.declared_types:
                yield start, end, label

    def label(self, docs: Sequence[Doc]) -> list[Doc]:
        """Mark the matches as entities, in place, and all other tokens as O. Rules come first."""
        docs = list(map(self._rules, docs))
        for doc, matches in zip(docs, self._matches(docs), strict=True):
            is_taken = doc.to_array("ENT_TYPE") != 0
            free = (x for x in self._unambiguous(matches) if not is_taken[x[0] : x[1]].any())
            doc.set_ents([*doc.ents, *(Span(doc, *x) for x in free)], default="outside")
        return docs

    def self_train(self, texts: Sequence[str], request: TrainRequest) -> list[Doc]:
        """Label the matches, learn from them, and have that model label the names that are left.

        The model is not given the lists, so it must find a name by its context and its vector.
        """
        docs = self.label(list(map(self._nlp.make_doc, texts)))
        types = request.reading.type_map or TypeMap({name: name for name in self.declared_types})
        types.apply(docs)
        _report_matches(docs, {types[x] for x in self.declared_types if x in types}, request.echo)
        options = TrainOptions(vectors=request.options.vectors, seed=request.options.seed)
        corpus = Corpus(self._nlp, [ENTITIES], _as_split(docs), None, None, {})
        plan = with_vector_table(make_plan(corpus, options, None), request.echo)
        plan = plan.with_ner_model(**defaults.TERM_TEACHER_MODEL)
        mask_likely_names(docs, plan.vector_table)
        sample = next(batch_by_size(docs, defaults.TERM_TEACHER_TOKENS, len(docs)))
        trainer = create_trainer(plan.config(), sample, self._nlp, plan.vector_table)
        model = trainer.train(defaults.TERM_TEACHER_PASSES).get_pipe("ner")
        model.annotate_sents = False  # type: ignore[attr-defined]
        return list(model.pipe(docs))  # type: ignore[attr-defined]


def _as_split(docs: list[Doc]) -> Split:
    data = PseudoLabelledCorpus("The matches", docs)
    return Split("training", data, ReadOptions(), docs, Diagnostics(), needed_tokenizer=False)


def _report_matches(docs: Sequence[Doc], types: set[str], echo: Echo) -> None:
    """Print how often each type matches. Refuse lists that match nothing."""
    names: dict[str, list[str]] = {label: [] for label in sorted(types)}
    for span in (span for doc in docs for span in doc.ents):
        names[span.label_].append(span.text.casefold())
    if not any(names.values()):
        raise GuidedError(
            "No term or rule matches the text of --unlabelled, so there is nothing to learn. A "
            "list is matched in any case only if it is all in lower case."
        )
    counts = (f"{x} {len(found):,} ({len(set(found)):,} different)" for x, found in names.items())
    lines = [("Matches", ", ".join(counts))]
    if rare := [label for label, found in names.items() if len(set(found)) < MIN_DIFFERENT_NAMES]:
        advice = "Give longer lists or more text, or the model will find few others."
        problem = f"Under {MIN_DIFFERENT_NAMES} different names match for {', '.join(rare)}."
        lines.append(("Warning", f"{problem} {advice}"))
    print_lines(echo, lines)
