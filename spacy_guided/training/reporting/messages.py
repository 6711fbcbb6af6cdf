"""The messages that `train` prints about the data, the plan and the tuning."""

import shlex
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from spacy.util import registry
from wasabi import table

from ...annotation.layers import SPANS
from ...corpora.summary import CorpusSummary
from ...errors import Echo, printable
from ...features.resources.vectors.encoder_table import ENCODER_PACKAGES
from ...util.pretrained import are_installed
from ..options import TrainOptions
from ..planning.plan import Plan
from ..planning.planner import profile_data, uses_word_tables
from ..reading.corpus import Corpus, layer_names
from ..reading.term_lists import TermList
from ..request import TrainRequest
from ..tuning.operating_points import TargetOutcome
from ..tuning.term_ablation import TermListGain
from ..tuning.tuner import TunedPipeline

Line = tuple[str, str]  # a subject and its text


def print_lines(echo: Echo, lines: Iterable[Line]) -> None:
    """Print each (subject, text) pair on one line, with the subjects aligned in a column."""
    for subject, text in lines:
        echo(printable(f"{subject:<15}{text}"))


def print_score_table(
    echo: Echo, columns: Sequence[str], rows: Iterable[tuple[str, Sequence[float]]]
) -> None:
    """Print a table of several models' scores, as percentages."""
    cells = [[name, *(f"{100 * score:.1f}" for score in scores)] for name, scores in rows]
    aligns: Any = ["l", *"r" * len(columns)]
    lines = table(cells, header=["", *columns], divider=True, aligns=aligns).splitlines()
    echo("\n".join(map(printable, [*lines, ""])))


def describe_data(corpus: Corpus) -> list[Line]:
    """Return the lines that summarise the training data and the choice of tokenizer."""
    summary = CorpusSummary()
    for doc in corpus.training.docs:
        summary.add(doc)
    return [*summary.rows(corpus.training.diagnostics), *corpus.notes.items()]


def describe_plan(plan: Plan, corpus: Corpus, request: TrainRequest) -> Iterator[Line]:
    """Yield the lines that say what will be trained, and with which features."""
    options = request.options
    yield "Learning", f"{layer_names(corpus.layers)}, in the language '{plan.lang}'"
    if corpus.training.n_overlapped:
        yield "Overlaps", _describe_overlaps(corpus, options)
    yield from (("Rule", str(rule)) for rule in options.rules)
    if any(component.settings.get("annotate_sents") for component in plan.components):
        yield "Sentences", "are set by rule, and never inside a span"
    if continued := [x.name for x in plan.learning_components if x.source]:
        yield "Continuing", f"{', '.join(continued)} of {options.base}"
    for types in plan.kept_types.values():
        yield "Keeping", f"{', '.join(types)}, which the data does not mark"
    if new := [x for x in plan.learning_components if not x.source]:
        ners = (x for x in new if x.is_new_ner)
        has_articles = any(profile_data(x.layers, corpus, options).has_long_docs for x in ners)
        is_used = {
            "spelling and context": True,
            "word clusters and tables": uses_word_tables(corpus, options),
            "word vectors": options.vectors,
            "lists of names": options.terms,
            "a name's other mentions": has_articles and not options.fast,
        }
        yield "Features", ", ".join(name for name in is_used if is_used[name])
        if not options.vectors and not options.fast and any(x.takes_vectors for x in new):
            yield from _suggest_vectors(request)
        yield from (("Would help", advice) for advice in _suggest_features(corpus, options))
    yield from (("Terms", _describe_term_list(terms)) for terms in plan.term_lists)


def _describe_overlaps(corpus: Corpus, options: TrainOptions) -> str:
    n_overlapped, n_spans = corpus.training.n_overlapped, len(corpus.training.items[SPANS])
    counts = f"{n_overlapped:,} of {n_spans:,} spans lie inside or across another"
    if SPANS in corpus.layers:
        return (
            f"{counts}, so guided_spancat learns nested spans. {SPANS.location} will hold them "
            f"all, and doc.ents stays flat. --layers entities learns the outermost alone."
        )
    reason = "" if options.layers else ", which is too few to learn from"
    return f"{counts}{reason}. They are not learnt, unless --layers has spans."


def _suggest_vectors(request: TrainRequest) -> Iterator[Line]:
    """Yield the advice to use an encoder's word vectors, with the command that does."""
    gain = "Word vectors from an encoder, the more the less data there is."
    needs = "" if are_installed(ENCODER_PACKAGES) else " They need the extra `teacher`."
    if request.command is None or request.output is None:
        yield "Would help", f'{gain}{needs} Pass vectors="auto".'
        return
    output = request.output if request.output.name else request.output.resolve()
    words = [*request.command, "--vectors", "auto", "--output", f"{output}-vectors"]
    yield "Would help", f"{gain}{needs} Run:"
    yield "", shlex.join(words)


def _suggest_features(corpus: Corpus, options: TrainOptions) -> Iterator[str]:
    """Yield advice on other resources that would make the model more accurate."""
    if not options.unlabelled and corpus.entity_layers:
        yield "Raw text, for a teacher to label: see --unlabelled."
    has_lookups = "en" in registry.lookups
    if not options.fast and not has_lookups and corpus.start.lang in ("en", "de", "es", "el"):
        yield (
            "pip install spacy-lookups-data: its word tables gain several points on small data in "
            "English, German, Spanish and Greek."
        )
    for spec in (layer.spec for layer in corpus.layers):
        if spec.reads and (missing := spec.reads[0]) not in corpus.layers:
            yield f"The {spec.name} would gain from a layer of {missing.title.lower()}."


def _describe_term_list(terms: TermList) -> str:
    case = ", in any case" if terms.settings["ignore_case"] else ""
    return (
        f"{terms.name} has {terms.n_entries:,} entries{case}. They match in {terms.n_covered:,} "
        f"of the {terms.n_spans:,} spans ({terms.n_covered / terms.n_spans:.0%}), and "
        f"{terms.n_outside:,} times outside any."
    )


def describe_tuning(tuned: TunedPipeline) -> Iterator[Line]:
    """Yield the lines that give the chosen passes, biases and thresholds, and their effects."""
    biased = [x for x in tuned.plan.components if "recall_bias" in x.model]
    chosen = [f"{tuned.plan.passes} passes"]
    chosen += [f"recall_bias {x.model['recall_bias']} for {x.name}" for x in biased]
    chosen += [f"type_bias {value}" for x in biased for value in x.model.get("type_bias", ())]
    chosen += [f"threshold {value}" for x in biased for value in x.settings.get("threshold", ())]
    yield "Chosen", f"{', '.join(chosen)}, by {tuned.validation}"
    yield from (("Terms", _describe_gain(name, gain)) for name, gain in tuned.term_gains.items())
    yield from ((x.measure.title(), _describe_target_outcome(x)) for x in tuned.outcomes)
    if any(getattr(x.after, x.measure) < x.target for x in tuned.outcomes):
        yield (
            "Warning",
            "A target that is NOT reached has the best trade-off short of it. To come nearer, "
            "label more text with that type, or see --vectors and --terms.",
        )


def _describe_gain(name: str, gain: TermListGain) -> str:
    low, high = (f"{100 * end:+.1f}" for end in gain.interval)
    caveat = "" if gain.significant else " That may be noise."
    return (
        f"{name} gained {100 * gain.difference:+.1f} F1 on held-out data, with a 95% interval "
        f"from {low} to {high}.{caveat}"
    )


def _describe_target_outcome(outcome: TargetOutcome) -> str:
    measure, label, target, before, after = outcome
    other = "recall" if measure == "precision" else "precision"
    was, now = (100 * getattr(counts, measure) for counts in (before, after))
    other_was, other_now = (100 * getattr(counts, other) for counts in (before, after))
    status = "reached" if getattr(after, measure) >= target else "NOT reached"
    return (
        f"{label}: {100 * target:g} is {status}, on {after.gold:,} held-out spans. It went from "
        f"{was:.1f} to {now:.1f}, and {other} from {other_was:.1f} to {other_now:.1f}."
    )
