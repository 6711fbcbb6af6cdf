"""The whole of one `train` run."""

import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from spacy.language import Language

from ..components.retokenising import knows_script
from ..components.senter import GuidedSenter
from ..components.span_pipe import SpanPipe
from ..corpora.findings import CorpusWarning
from ..corpora.options import ReadOptions
from ..corpora.summary import Summary
from ..errors import GuidedError, printable
from ..features.resources.vectors.table import load_table
from ..reports import views
from ..reports.layers import SENTENCES
from ..reports.report import build_pooled_report
from ..reports.running import Input
from ..tokens.corpus_tokenizer import CorpusTokenizer
from ..tokens.joining import lacks_text
from . import output as out
from .base_pipeline import build_on
from .checks import LEAST_SHARE_WITH_VECTORS, check_data, share_with_vectors
from .data import Split, layer_named
from .final import FinalModel, final_model
from .folds import Fold, Folds, make_folds
from .plan import CORPUS_TOKENIZER, DEFAULT_PATIENCE, OUR_TOKENIZER, Plan
from .planning import choose_components
from .request import Request
from .starting import CHARACTER_TOKENIZER, start
from .tuning import tune

UNTUNED_PASSES = 15
# Each step has a fixed cost, which tells on small data, and most where a component annotates.
FEW_STEPS, SMALL_DATA = 3, 10_000
# These choose among the training files, and would make no sense of a dev or a test file.
_SELECTING_OPTIONS: dict[str, Any] = dict.fromkeys(["part", "files", "sections"])
Report = dict[str, Any]


class Training:
    def __init__(self, request: Request) -> None:
        self.request, self.options = request, request.options
        self.reading = replace(request.reading, lang=None)
        self.other_reading = replace(self.reading, **_SELECTING_OPTIONS)
        read = partial(Split.read, "training", request.data, options=self.reading)
        self.blank, self.training = start(self.options.base, request.reading.lang, read)
        self.layers = self._layers()
        self.dev, self.test = self._read("dev", request.dev), self._read("test", request.test)
        self.splits = [split for split in (self.training, self.dev, self.test) if split]

    def _layers(self) -> list[str]:
        """Unless it is asked to, it adds no senter to a base, whose labels that would change."""
        wanted = self.options.wanted_layers
        has_ours = any(isinstance(pipe, GuidedSenter) for _, pipe in self.blank.pipeline)
        keeps_sentences = self.options.base and not has_ours and not wanted
        return [x for x in self.training.layers(wanted) if x != SENTENCES or not keeps_sentences]

    def _read(self, role: str, path: Path | None) -> Split | None:
        if path is None:
            return None
        split = Split.read(role, path, self.blank, self.other_reading)
        telling = set(self.layers) - {SENTENCES} or {SENTENCES}
        if not telling & set(split.items):
            raise GuidedError(printable(f"{path}: has no labels for {', '.join(self.layers)}."))
        return split

    def _say(self, subject: str, line: str) -> None:
        self.request.say(printable(f"{subject:<15}{line}"))

    def run(self) -> Language:
        self._describe_data()
        plan = self._plan()
        if self.options.config_only:
            self._check_data()
            if self.dev:
                plan = replace(plan, patience=DEFAULT_PATIENCE)
            self._write(plan, None, None)
            return self.blank
        final = final_model(plan, len(self.training.text))
        with closing(final), warnings.catch_warnings():
            self._check_data()
            # The summary has told of these already.
            warnings.filterwarnings("ignore", "spacy-lookups-data has no|The pipeline's tokenizer")
            warnings.simplefilter("ignore", CorpusWarning)
            plan, report = self._tune(plan, final)
            nlp = final.finish(plan)
        if self.test:
            report = self._report([(nlp, self.test.docs)], plan, f"the test data, {self.test.path}")
            self.request.say(views.as_label_tables(report))
        nlp.meta.update(name=self.options.name, version=self.options.version)
        nlp.meta["performance"] = out.performance(report)
        self._write(plan, nlp, report)
        return nlp

    def _describe_data(self) -> None:
        summary = Summary()
        for doc in self.training.docs:
            summary.add(doc)
        for line in summary.lines(self.training.findings):
            self.request.say(line)

    def _check_data(self) -> None:
        for problem in check_data(self.splits, self.layers, self.blank):
            self._say("Warning", problem)
        if self.options.vectors:
            self._check_vectors(self.options.vectors)

    def _check_vectors(self, source: str) -> None:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = load_table(source)
        share = share_with_vectors(self.training, table)
        self._say("Vectors", f"{len(table):,} words, which cover {share:.0%} of those in the data")
        for warning in caught:
            self._say("Warning", str(warning.message))
        if share < LEAST_SHARE_WITH_VECTORS:
            self._say("Warning", "Most words have no vector. Are the vectors of another language?")

    def _plan(self) -> Plan:
        blank, options = self.blank, self.options
        components, features, advice = choose_components(self.training, self.layers, blank, options)
        tokenizer = blank.config["nlp"]["tokenizer"]
        base = options.base and _absolute(options.base)
        if base:
            components = build_on(blank, base, components)
        elif tokenizer["@tokenizers"] == "spacy.Tokenizer.v1":
            tokenizer = self._rule_based_tokenizer()
        self._say("Learning", f"{', '.join(self.layers)}, in the language '{blank.lang}'")
        if tokenizer == CHARACTER_TOKENIZER:
            self._say("Tokens", "one character each, as in the data")
        if continued := [x.name for x in components if x.source and not x.is_frozen]:
            self._say("Going on from", f"{', '.join(continued)} of {options.base}")
        if options.vectors and not any(component.takes_vectors for component in components):
            raise GuidedError(
                "Only a new tagger, chunker or entity recogniser reads word vectors, so --vectors "
                "would do nothing. Leave it out, or train without --base."
            )
        if any(not component.source for component in components):
            self._say("Features", features)
            for line in advice:
                self._say("Would help", line)
        can_tokenise = knows_script(blank.tokenizer, self.training.docs)
        if not can_tokenise:
            self._say(
                "Warning",
                f"The tokenizer of --lang {blank.lang} finds few of the data's tokens, so the "
                f"pipeline will work on ready-made tokens but not on raw text.",
            )
        is_small = len(self.training.text) < SMALL_DATA
        takes_few_steps = is_small or any(x.annotates for x in components)
        return Plan(
            about=f"Written by spacy-guided train. It learns: {', '.join(self.layers)}.",
            components=components,
            lang=str(blank.lang),
            tokenizer=tokenizer,
            passes=UNTUNED_PASSES,
            patience=0,
            steps_per_pass=FEW_STEPS if takes_few_steps else Plan.steps_per_pass,
            scores_gold_tokens=not can_tokenise,
            seed=options.seed,
            train=_absolute(self.request.data),
            dev=_absolute(self.dev.path) if self.dev else None,
            train_reading=_changed(self.reading),
            dev_reading=_changed(self.other_reading),
            augmenter=self._keeping_types(continued),
            base=base,
            disabled=blank.disabled,
            vectors=options.vectors and _absolute(options.vectors),
        )

    def _rule_based_tokenizer(self) -> dict[str, str]:
        """A treebank's labels are for its own tokens, so the pipeline must find those."""
        docs = self.training.docs
        has_token_labels = any(layer_named(name).of_tokens for name in self.layers)
        if not has_token_labels or all(map(lacks_text, docs)):
            return OUR_TOKENIZER
        tokenizer = CorpusTokenizer.like(self.blank.tokenizer)
        tokenizer.learn(docs)
        if not tokenizer.conventions:
            return OUR_TOKENIZER  # which is quicker
        self._say("Tokens", f"those of --lang {self.blank.lang}, with the data's own conventions")
        self.blank.tokenizer = tokenizer
        return CORPUS_TOKENIZER

    def _keeping_types(self, continued: Sequence[str]) -> dict[str, Any] | None:
        """Have each component mark those of its types that the data does not use."""
        kept = {}
        for name in continued:
            if isinstance(pipe := self.blank.get_pipe(name), SpanPipe):
                marked = self.training.label_counts("entities" if pipe.kind == "ner" else "chunks")
                if types := [label for label in pipe.labels if label not in marked]:
                    self._say("Keeping", f"{', '.join(types)}, which the data does not mark")
                    kept[name] = types
        return {"@augmenters": "spacy_guided.keep_types.v1", "types": kept} if kept else None

    def _folds(self) -> Folds:
        if self.dev:
            return Folds(
                [Fold(self.training.docs, self.dev.docs)], f"the dev data, {self.dev.path}"
            )
        folds, description = make_folds(self.training.docs)

        def has_every_layer(fold: Fold) -> bool:
            # The held-out Docs are the fewer to look through.
            held_out, whole = replace(self.training, docs=fold.held_out).items, self.training.items
            return all(len(held_out.get(name, ())) < len(whole[name]) for name in self.layers)

        # A trial cannot learn a layer whose only labels are held out.
        return Folds(folds if all(map(has_every_layer, folds)) else [], description)

    def _tune(self, plan: Plan, final: FinalModel) -> tuple[Plan, Report | None]:
        folds, description = self._folds()
        if not folds:
            self._say("Warning", "There is too little labelled data to hold any out for a score.")
            for _ in range(plan.passes):
                final.allow_pass()
            return plan, None
        tuned = tune(plan, folds, self.blank, final.allow_pass)
        chosen = [f"{tuned.passes} passes"]
        chosen += [f"recall_bias {bias} for {name}" for name, bias in tuned.recall_biases.items()]
        self._say("Chosen", f"{', '.join(chosen)}, by {description}")
        caveats = [
            "These are not test scores: the same documents chose the passes and the recall bias, "
            "so expect a little less on new text. Give --test for scores that nothing was tuned on."
        ]
        if any(x.is_frozen and not x.annotates for x in plan.components):
            caveats.append("They leave out the base's other components, which --test includes.")
        parts = [(trial.nlp, trial.held_out) for trial in tuned.trials]
        report = None if self.test else self._report(parts, plan, description, caveats)
        if report:
            self.request.say(views.as_label_tables(report))
        return tuned.applied_to(plan), report

    def _report(
        self, parts: list[Any], plan: Plan, data: str, caveats: Sequence[str] = ()
    ) -> Report:
        given = Input.GOLD_TOKENS if plan.scores_gold_tokens else Input.RAW_TEXT
        # A base may predict layers and types that this data knows nothing of.
        labels = {
            x: {y for split in self.splits for y in split.label_counts(x)} for x in self.layers
        }
        report = build_pooled_report(parts, given=given, only=labels)
        report["notes"][:0] = caveats
        model = self.request.output / out.MODEL if self.request.output else "the pipeline"
        return {"model": str(model), "data": data, "other_model": None, **report}

    def _write(self, plan: Plan, nlp: Language | None, report: Report | None) -> None:
        if (folder := self.request.output) is None:
            return
        with out.staging(folder, out.RESULTS if nlp else ()) as draft:
            (draft / out.CONFIG).write_text(plan.config_text(out.CONFIG), encoding="utf-8")
            if report:
                (draft / out.REPORT).write_text(views.as_page(report), encoding="utf-8")
            if nlp:
                nlp.to_disk(draft / out.MODEL)
            written = sorted(path.name for path in draft.iterdir())
        if self.options.wheel:
            with out.staging(folder, ()) as draft:
                written.append(out.build_wheel(folder / out.MODEL, draft))
        self.request.say(printable(f"Wrote {', '.join(str(folder / name) for name in written)}"))


def _absolute(place: str | Path) -> str:
    """So that the config runs from any folder. A package's name stays as it is."""
    return str(Path(place).resolve()) if Path(place).exists() else str(place)


def _changed(options: ReadOptions) -> dict[str, Any]:
    defaults = asdict(ReadOptions())
    return {name: value for name, value in asdict(options).items() if value != defaults[name]}
