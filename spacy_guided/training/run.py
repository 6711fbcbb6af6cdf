"""The whole of one `train` run."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language
from spacy.training.initialize import init_nlp
from spacy.util import load_config_from_str, resolve_dot_names
from tqdm import tqdm

from ..components.span_pipe import SpanPipe
from ..components.variation import knows_script
from ..corpora.findings import CorpusWarning
from ..corpora.options import ReadOptions
from ..corpora.summary import Summary
from ..errors import GuidedError, check_choice, printable
from ..reports import views
from ..reports.report import build_pooled_report
from ..reports.running import Input
from ..storage.pipelines import load_pipeline
from ..tokens.tokenizer import speed_up
from . import output as out
from .base_pipeline import build_on
from .checks import check_data
from .data import Split, layer_named
from .folds import Fold, Folds, make_folds
from .options import TrainOptions
from .passes import run_passes
from .plan import DEFAULT_PATIENCE, OUR_TOKENIZER, Plan
from .planning import choose_components
from .tuning import Tuned, tune

UNTUNED_PASSES = 15
# These choose among the training files, and would make no sense of a dev or a test file.
_SELECTING_OPTIONS: dict[str, Any] = dict.fromkeys(["part", "files", "sections"])
Report = dict[str, Any]


@dataclass
class Request:
    data: Path
    output: Path | None
    dev: Path | None
    test: Path | None
    options: TrainOptions
    reading: ReadOptions  # its `lang` is the pipeline's
    say: Callable[[str], None]


class Training:
    def __init__(self, request: Request) -> None:
        self.request, self.options = request, request.options
        if request.output is not None:
            named = (request.data, request.dev, request.test, self.options.base)
            inputs = [Path(path) for path in named if path is not None]
            out.check_output(request.output, self.options.overwrite, inputs)
        elif self.options.wheel or self.options.config_only:
            raise GuidedError("A wheel or a config needs an output folder.")
        if self.options.wheel and self.options.config_only:
            raise GuidedError("--config-only trains nothing, so there is nothing for --wheel.")
        self.blank = _starting_pipeline(self.options.base, request.reading.lang)
        self.reading = replace(request.reading, lang=None)
        self.other_reading = replace(self.reading, **_SELECTING_OPTIONS)
        self.training = Split.read("training", request.data, self.blank, self.reading)
        self.layers = self.training.layers(self.options.wanted_layers)
        self.dev, self.test = self._read("dev", request.dev), self._read("test", request.test)

    def _read(self, role: str, path: Path | None) -> Split | None:
        if path is None:
            return None
        split = Split.read(role, path, self.blank, self.other_reading)
        if not set(self.layers) & set(split.items):
            raise GuidedError(printable(f"{path}: has no labels for {', '.join(self.layers)}."))
        return split

    def _say(self, subject: str, line: str) -> None:
        self.request.say(printable(f"{subject:<15}{line}"))

    def run(self) -> Language:
        self._describe_data()
        plan = self._plan()
        if self.options.config_only:
            if self.dev:
                plan = replace(plan, patience=DEFAULT_PATIENCE)
            self._write(plan, None, None)
            return self.blank
        with warnings.catch_warnings():
            # The summary has told of these already.
            warnings.filterwarnings("ignore", "spacy-lookups-data has no|The pipeline's tokenizer")
            warnings.simplefilter("ignore", CorpusWarning)
            plan, report = self._tune(plan)
            nlp = _train(plan)
        if self.test:
            report = self._report([(nlp, self.test.docs)], plan, f"the test data, {self.test.path}")
            self.request.say(views.as_label_tables(report))
        nlp.meta.update(name=self.options.name, version=self.options.version)
        nlp.meta["performance"] = _performance(report)
        self._write(plan, nlp, report)
        return nlp

    def _describe_data(self) -> None:
        summary = Summary()
        for doc in self.training.docs:
            summary.add(doc)
        for line in summary.lines(self.training.findings):
            self.request.say(line)
        splits = [split for split in (self.training, self.dev, self.test) if split]
        for problem in check_data(splits, self.layers, self.blank):
            self._say("Warning", problem)

    def _plan(self) -> Plan:
        blank, options = self.blank, self.options
        components, features, advice = choose_components(
            self.training, self.layers, blank, options.fast
        )
        tokenizer = blank.config["nlp"]["tokenizer"]
        base = options.base and _absolute(options.base)
        if base:
            components = build_on(blank, base, components)
        elif tokenizer["@tokenizers"] == "spacy.Tokenizer.v1":
            tokenizer = OUR_TOKENIZER
        self._say("Learning", f"{', '.join(self.layers)}, in the language '{blank.lang}'")
        if continued := [x.name for x in components if x.source and not x.is_frozen]:
            self._say("Going on from", f"{', '.join(continued)} of {options.base}")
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
        return Plan(
            about=f"Written by spacy-guided train. It learns: {', '.join(self.layers)}.",
            components=components,
            lang=str(blank.lang),
            tokenizer=tokenizer,
            passes=UNTUNED_PASSES,
            patience=0,
            scores_gold_tokens=not can_tokenise,
            seed=options.seed,
            train=_absolute(self.request.data),
            dev=_absolute(self.dev.path) if self.dev else None,
            train_reading=_changed(self.reading),
            dev_reading=_changed(self.other_reading),
            augmenter=self._keeping_types(continued),
            base=base,
            disabled=blank.disabled,
        )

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
            rest = replace(self.training, docs=fold.training)
            return set(self.layers) <= set(rest.items)

        # A trial cannot learn a layer whose only labels are held out.
        return Folds(folds if all(map(has_every_layer, folds)) else [], description)

    def _tune(self, plan: Plan) -> tuple[Plan, Report | None]:
        folds, description = self._folds()
        if not folds:
            self._say("Warning", "There is too little labelled data to hold any out for a score.")
            return plan, None
        tuned = tune(plan, folds, self.blank)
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
        return _with_choices(plan, tuned), report

    def _report(
        self, parts: list[Any], plan: Plan, data: str, caveats: Sequence[str] = ()
    ) -> Report:
        given = Input.GOLD_TOKENS if plan.scores_gold_tokens else Input.RAW_TEXT
        # A base may predict layers and types that this data knows nothing of.
        splits = [split for split in (self.training, self.dev, self.test) if split]
        labels = {x: {y for split in splits for y in split.label_counts(x)} for x in self.layers}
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


def train_from_keywords(
    data: Any, output: Any, dev: Any, test: Any, quiet: bool, keywords: dict[str, Any]
) -> Language:
    for name, place in {"data": data, "output": output, "dev": dev, "test": test}.items():
        if not isinstance(place, str | PathLike) and (place is not None or name == "data"):
            raise GuidedError(f"Set '{name}' to a path. To train on Docs, save them in a DocBin.")
    own = [field.name for field in fields(TrainOptions)]
    for name in keywords:
        check_choice("option", name, [*own, *(field.name for field in fields(ReadOptions))])
    if keywords.get("base") is not None:
        keywords["base"] = str(keywords["base"])
    options = TrainOptions(**{name: keywords.pop(name) for name in own if name in keywords})
    paths = [None if place is None else Path(place) for place in (output, dev, test)]
    say = (lambda line: None) if quiet else print
    request = Request(
        Path(data), paths[0], paths[1], paths[2], options, ReadOptions(**keywords), say
    )
    return Training(request).run()


def _starting_pipeline(base: str | None, lang: str | None) -> Language:
    if base is not None:
        nlp = load_pipeline(base)
        if lang not in (None, nlp.lang):
            raise GuidedError(f"The base's language is '{nlp.lang}'. Leave out --lang.")
        return nlp
    try:
        nlp = spacy.blank(lang or "en")
    except ImportError as error:
        raise GuidedError(
            printable(f"No tokenizer for --lang {lang}; xx suits any language with spaces. {error}")
        ) from None
    speed_up(nlp)
    return nlp


def _absolute(place: str | Path) -> str:
    """So that the config runs from any folder. A package's name stays as it is."""
    return str(Path(place).resolve()) if Path(place).exists() else str(place)


def _changed(options: ReadOptions) -> dict[str, Any]:
    defaults = asdict(ReadOptions())
    return {name: value for name, value in asdict(options).items() if value != defaults[name]}


def _with_choices(plan: Plan, tuned: Tuned) -> Plan:
    components = [
        replace(x, model={**x.model, "recall_bias": tuned.recall_biases[x.name]})
        if x.name in tuned.recall_biases
        else x
        for x in plan.components
    ]
    return replace(plan, components=components, passes=tuned.passes)


def _train(plan: Plan) -> Language:
    """As `spacy train` does with the plan's config, less its evaluations and checkpoints."""
    with tqdm(
        desc="Learning from all the data", total=plan.passes, leave=False, disable=None
    ) as bar:
        nlp = init_nlp(load_config_from_str(plan.config_text(out.CONFIG)))
        (corpus,) = resolve_dot_names(nlp.config.interpolate(), ["corpora.train"])
        for _ in islice(run_passes(nlp, list(corpus(nlp)), plan), plan.passes):
            bar.update()
    return nlp


def _performance(report: Report | None) -> dict[str, Any]:
    """For the pipeline's meta, under spaCy's names."""
    scores: dict[str, Any] = {}
    for name, section in report["layers"].items() if report else ():
        overall = section["scores"]["all"]
        if layer_named(name).of_tokens:
            scores[f"{name}_acc"] = overall["accuracy"]
        else:
            prefix = "ents" if name == "entities" else name
            for measure in "precision", "recall", "f1":
                scores[f"{prefix}_{measure[0]}"] = overall[measure] or 0.0
    return scores
