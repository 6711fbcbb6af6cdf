"""SNoW on EWT: with a training lexicon, then Tables 1 to 3 of Roth and Zelenko (1998).

python -m benchmarks.papers.snow
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import spacy
from spacy.tokens import Doc
from tqdm import tqdm
from wasabi import table

from spacy_guided.annotation.label_sets import LabelSet
from spacy_guided.features.token_table import TokenTable
from spacy_guided.registry.architectures import snow_v1

from ..helpers.corpora import prepare
from ..helpers.task import Task
from ..peers.spacy_cnn import time_to_best_model

CONFIG = Path(__file__).parents[2] / "configs" / "tagger_snow.cfg"
# The paper gives no numbers for the update or the cycles, so those were chosen on dev data.
PAPER = {
    "templates": ["roth_zelenko"],
    "margin": 0,
    "averaged": False,
    "negatives": "all",
    "rare_count": 0,
    "supervision": "supervised",
    "hide_sentence_starts": 0,
    "promotion": 1.1,
    "demotion": 0.9,
    "initial_weight": 0.03,
    "cycles": 2,
}
# The table, the paper's name for the system, its accuracy on the WSJ, and how it differs.
PUBLISHED: list[tuple[str, str, float, dict[str, Any]]] = [
    ("1", "noadp-SNOW", 96.5, {"adaptation": "none"}),
    ("1-3", "SNOW", 97.13, {}),
    ("1", "adp-SNOW", 97.2, {"adaptation": "feedback"}),
    # A second cycle would no longer see the correct tags.
    ("2", "SNOW+cr", 98.8, {"correct_first_tags": True, "cycles": 1}),
    ("3", "SNOW+uns", 94.3, {"supervision": "unsupervised"}),
    ("3", "SNOW+ss", 97.13, {"supervision": "semi_supervised"}),
]
PUBLISHED_BASELINE = 94.1
Row = list[str]


@dataclass(frozen=True)
class Split:
    docs: Sequence[Doc]
    words: np.ndarray
    tags: np.ndarray

    @classmethod
    def of(cls, docs: Sequence[Doc]) -> "Split":
        tokens = [token for doc in docs for token in doc if not token.is_space]
        columns = np.array([(token.text, token.tag_) for token in tokens], dtype=object)
        return cls(docs, *columns.T)


def percent(correct: np.ndarray) -> str:
    return f"{100 * correct.mean():.2f}"


def most_frequent_tags(lexicon: Sequence[Split], test: Split) -> np.ndarray:
    """An unknown word gets the commonest tag of the words that were seen once."""
    seen: dict[str, Counter[str]] = defaultdict(Counter)
    for split in lexicon:
        for word, tag in zip(split.words, split.tags, strict=True):
            seen[word][tag] += 1
    once = Counter(tag for tags in seen.values() if tags.total() == 1 for tag in tags)
    return np.array([seen.get(word, once).most_common(1)[0][0] for word in test.words])


def tag_after_one_pass(
    train: Split, test: Split, *, closed: bool, correct_first_tags: bool = False, **changes: Any
) -> np.ndarray:
    """The paper's protocol. No component would let the test tags in, so this drives the learner."""
    learner = snow_v1(**{**PAPER, **changes}).attrs["learner"]
    names, ids = np.unique(np.concatenate([train.tags, test.tags]), return_inverse=True)
    train_ids, test_ids = np.split(ids, [len(train.tags)])
    train_batch, test_batch = (learner.features.read(TokenTable(s.docs)) for s in (train, test))
    learner.set_labels(LabelSet(tuple(names)))
    if closed:
        learner.lexicon.count(train_batch, train_ids)
        learner.lexicon.count(test_batch, test_ids)
    learner.update(train_batch, train_ids)
    return names[learner.tag(test_batch, test_ids, test_ids if correct_first_tags else None)]


def training_lexicon_rows(task: Task, train: Split, test: Split) -> Iterator[Row]:
    vocabulary = set(train.words)
    known = np.array([word in vocabulary for word in test.words])

    def row(name: str, tags: np.ndarray) -> Row:
        correct = tags == test.tags
        return [name, *map(percent, (correct, correct[known], correct[~known]))]

    yield ["Share of the tokens", "100.00", percent(known), percent(~known)]
    yield row("Most frequent tag", most_frequent_tags([train], test))
    yield row("The paper's noadp-SNOW", tag_after_one_pass(train, test, closed=False))
    with TemporaryDirectory() as folder:
        time_to_best_model(CONFIG, task, Path(folder))
        nlp = spacy.load(Path(folder) / "model-best")
    for name, starts in (CONFIG.name, False), ("... given sentence starts", True):
        docs = (
            Doc(
                nlp.vocab,
                words=[token.text for token in doc],
                sent_starts=[token.is_sent_start for token in doc] if starts else None,
            )
            for doc in test.docs
        )
        yield row(name, Split.of(list(nlp.pipe(docs))).tags)


def closed_lexicon_rows(train: Split, test: Split) -> Iterator[Row]:
    """The paper's default adapts to the baseline tag. The last column leaves that out."""

    def accuracy(changes: dict[str, Any], adaptation: str) -> str:
        settings = {"adaptation": adaptation, **changes}
        return percent(tag_after_one_pass(train, test, closed=True, **settings) == test.tags)

    baseline = percent(most_frequent_tags([train, test], test) == test.tags)
    yield ["2-3", "Most frequent tag", f"{PUBLISHED_BASELINE:.2f}", baseline, ""]
    for tables, name, published, changes in PUBLISHED:
        unadapted = "" if "adaptation" in changes else accuracy(changes, "none")
        yield [tables, name, f"{published:.2f}", accuracy(changes, "baseline"), unadapted]


def main() -> None:
    task, vocab = prepare("ewt"), spacy.blank("en").vocab
    train, test = (Split.of(task.docs(split, vocab)) for split in ("train", "test"))
    rows = list(tqdm(training_lexicon_rows(task, train, test), "Training lexicon", total=5))
    print("\nEWT test, XPOS accuracy, with a lexicon from the training data alone")
    print(table(rows, header=["", "All", "Known", "Unknown"], divider=True))
    rows = list(tqdm(closed_lexicon_rows(train, test), "Closed lexicon", total=len(PUBLISHED) + 1))
    print("\nCLOSED LEXICON, as in the paper: it holds the test words with their tags.")
    print("These figures do not show how well new text is tagged.")
    header = ["Table", "System", "Published (WSJ)", "EWT test", "Without adaptation"]
    print(table(rows, header=header, divider=True))


if __name__ == "__main__":
    main()
