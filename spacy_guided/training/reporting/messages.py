"""What `train` prints."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from spacy.util import registry

from ...annotation.layers import SPANS
from ...corpora.summary import Summary
from ...errors import Say, printable
from ..options import TrainOptions
from ..planning.plan import Plan
from ..planning.planner import uses_tables
from ..reading.corpus import Corpus, names_of
from ..reading.term_lists import TermList
from ..tuning.operating_points import Outcome
from ..tuning.term_ablation import Gain
from ..tuning.tuner import TunedPipeline

Line = tuple[str, str]


def print_lines(say: Say, lines: Iterable[Line]) -> None:
    """Print each (subject, text) pair, with the subjects in a column."""
    for subject, text in lines:
        say(printable(f"{subject:<15}{text}"))


def of_data(corpus: Corpus) -> list[Line]:
    summary = Summary()
    for doc in corpus.training.docs:
        summary.add(doc)
    return [*summary.rows(corpus.training.diagnostics), *corpus.remarks.items()]


def of_plan(plan: Plan, corpus: Corpus, options: TrainOptions) -> Iterator[Line]:
    yield "Learning", f"{names_of(corpus.layers)}, in the language '{plan.lang}'"
    if n_overlapped := corpus.training.n_overlapped:
        yield "Overlaps", _of_overlaps(n_overlapped, corpus, options)
    yield from (("Rule", str(rule)) for rule in options.rules)
    if any(component.settings.get("annotate_sents") for component in plan.components):
        yield "Sentences", "are set by rule, and never inside a span"
    if continued := [x.name for x in plan.learning_components if x.source]:
        yield "Going on from", f"{', '.join(continued)} of {options.base}"
    for types in plan.kept_types.values():
        yield "Keeping", f"{', '.join(types)}, which the data does not mark"
    if new := [x for x in plan.learning_components if not x.source]:
        is_used = {
            "spelling and context": True,
            "word clusters and tables": uses_tables(corpus, options),
            "word vectors": options.vectors,
            "lists of names": options.terms,
            "a name's other mentions": any("document" in x.model["templates"] for x in new),
        }
        yield "Features", ", ".join(name for name in is_used if is_used[name])
        yield from (("Would help", advice) for advice in _advice(corpus, options))
    yield from _of_lists(plan.term_lists)


def _of_overlaps(count: int, corpus: Corpus, options: TrainOptions) -> str:
    found = f"{count:,} of {len(corpus.training.items[SPANS]):,} spans lie inside or across another"
    if SPANS in corpus.layers:
        return (
            f"{found}, so guided_spancat learns nested spans. {SPANS.where} will hold them all, "
            f"and doc.ents stays flat. --layers entities learns the outermost alone."
        )
    reason = "" if options.layers else ", which is too few to learn from"
    return f"{found}{reason}. They are not learnt, unless --layers has spans."


def _advice(corpus: Corpus, options: TrainOptions) -> Iterator[str]:
    if not options.vectors and not options.unlabelled and corpus.name_layers:
        yield (
            "--vectors, with a spaCy md or lg pipeline or a fastText file: they gain several "
            "points on entities, the more the less data there is. Raw text gains more: see "
            "--unlabelled."
        )
    if not options.fast and not uses_tables(corpus, options):
        yield (
            f"spacy-lookups-data has no word tables for '{corpus.start.lang}'. A file of word "
            f"clusters or a list of names would help: see --terms and docs/features.md."
            if "en" in registry.lookups
            else "pip install spacy-lookups-data: its word tables gain several points on small "
            "data in English, German, Spanish and Greek."
        )
    for spec in (layer.spec for layer in corpus.layers):
        if spec.reads and (lacking := spec.reads[0]) not in corpus.layers:
            yield f"The {spec.name} would gain from a layer of {lacking.title.lower()}."


def of_tuning(tuned: TunedPipeline) -> Iterator[Line]:
    plan = tuned.plan
    biased = [x for x in plan.components if "recall_bias" in x.model]
    biases = [f"recall_bias {x.model['recall_bias']} for {x.name}" for x in biased]
    biases += [f"type_bias {own}" for x in biased for own in x.model.get("type_bias", ())]
    biases += [f"threshold {own}" for x in biased for own in x.settings.get("threshold", ())]
    yield "Chosen", f"{', '.join([f'{plan.passes} passes', *biases])}, by {tuned.validation}"
    yield from _of_gains(tuned.term_gains)
    yield from _of_outcomes(tuned.outcomes)


def _of_lists(lists: Iterable[TermList]) -> Iterator[Line]:
    for own in lists:
        case = ", in any case" * own.settings["ignore_case"]
        yield (
            "Terms",
            f"{own.name} has {own.n_entries:,} entries{case}. They match in {own.n_covered:,} "
            f"of the {own.n_spans:,} spans ({own.n_covered / own.n_spans:.0%}), and "
            f"{own.n_outside:,} times outside any.",
        )


def _of_gains(gains: Mapping[str, Gain]) -> Iterator[Line]:
    for name, gain in gains.items():
        low, high = (f"{100 * end:+.1f}" for end in gain.interval)
        verdict = "" if gain.significant else " That may be noise."
        yield (
            "Terms",
            f"{name} gained {100 * gain.difference:+.1f} F1 on held-out data, with a 95% interval "
            f"from {low} to {high}.{verdict}",
        )


def _of_outcomes(outcomes: Sequence[Outcome]) -> Iterator[Line]:
    yield from map(_of_outcome, outcomes)
    if any(getattr(x.after, x.measure) < x.target for x in outcomes):
        yield (
            "Warning",
            "A target that is NOT reached has the best trade-off short of it. To come nearer, "
            "label more text with that type, or see --vectors and --terms.",
        )


def _of_outcome(outcome: Outcome) -> Line:
    measure, label, target, before, after = outcome
    other = "recall" if measure == "precision" else "precision"
    was, now, other_was, other_now = (
        100 * getattr(tally, name) for name in (measure, other) for tally in (before, after)
    )
    verdict = "reached" if getattr(after, measure) >= target else "NOT reached"
    return (
        measure.title(),
        f"{label}: {100 * target:g} is {verdict}, on {after.gold:,} held-out spans. It went from "
        f"{was:.1f} to {now:.1f}, and {other} from {other_was:.1f} to {other_now:.1f}.",
    )
