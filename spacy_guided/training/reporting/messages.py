"""The messages that `train` prints about the data, the plan and the tuning."""

from collections.abc import Iterable, Iterator

from spacy.util import registry

from ...annotation.layers import SPANS
from ...corpora.summary import CorpusSummary
from ...errors import Echo, printable
from ..options import TrainOptions
from ..planning.plan import Plan
from ..planning.planner import uses_word_tables
from ..reading.corpus import Corpus, layer_names
from ..reading.term_lists import TermList
from ..tuning.operating_points import TargetOutcome
from ..tuning.term_ablation import TermListGain
from ..tuning.tuner import TunedPipeline

Line = tuple[str, str]  # a subject and its text


def print_lines(echo: Echo, lines: Iterable[Line]) -> None:
    """Print each (subject, text) pair on one line, with the subjects aligned in a column."""
    for subject, text in lines:
        echo(printable(f"{subject:<15}{text}"))


def describe_data(corpus: Corpus) -> list[Line]:
    """Return the lines that summarise the training data and the choice of tokenizer."""
    summary = CorpusSummary()
    for doc in corpus.training.docs:
        summary.add(doc)
    return [*summary.rows(corpus.training.diagnostics), *corpus.notes.items()]


def describe_plan(plan: Plan, corpus: Corpus, options: TrainOptions) -> Iterator[Line]:
    """Yield the lines that say what will be trained, and with which features."""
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
        is_used = {
            "spelling and context": True,
            "word clusters and tables": uses_word_tables(corpus, options),
            "word vectors": options.vectors,
            "lists of names": options.terms,
            "a name's other mentions": any("document" in x.model["templates"] for x in new),
        }
        yield "Features", ", ".join(name for name in is_used if is_used[name])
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


def _suggest_features(corpus: Corpus, options: TrainOptions) -> Iterator[str]:
    """Yield advice on resources that would make the model more accurate, such as word vectors."""
    if not options.vectors and not options.unlabelled and corpus.entity_layers:
        yield (
            "--vectors, with a spaCy md or lg pipeline or a fastText file: they gain several "
            "points on entities, the more the less data there is. Raw text gains more: see "
            "--unlabelled."
        )
    if not options.fast and not uses_word_tables(corpus, options):
        yield (
            f"spacy-lookups-data has no word tables for '{corpus.start.lang}'. A file of word "
            f"clusters or a list of names would help: see --terms and docs/features.md."
            if "en" in registry.lookups
            else "pip install spacy-lookups-data: its word tables gain several points on small "
            "data in English, German, Spanish and Greek."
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
