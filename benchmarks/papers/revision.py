"""Tables 1 and 2 of Nakagawa, Kudo and Matsumoto (2002) on EWT.

python -m benchmarks.papers.revision [--full]
"""

import time
from typing import Any

import numpy as np
import spacy
import typer
from spacy.tokens import Doc
from spacy.training import Example
from tqdm import tqdm
from wasabi import table

from spacy_guided.features.token_table import TokenTable
from spacy_guided.learners.revision.svm import check_solver
from spacy_guided.learners.revision.tokens import read_tokens

from ..helpers.corpora import prepare
from .one_versus_rest import OneVersusRest

PAPER = {"hold_out": "cutoff_1", "read_ranking": False}
SLOW = "One-versus-rest"
# Each system's settings, and its accuracy on all, known and unknown words of the WSJ.
SYSTEMS: dict[str, tuple[dict[str, Any], str]] = {
    "HMM": ({"kernel": "none"}, "96.59 (96.90 / 82.74)"),
    "Revised": ({**PAPER, "hold_out": "nothing"}, "96.93 (97.23 / 83.55)"),
    "Revised, cutoff-1": (PAPER, "96.98 (97.25 / 85.11)"),
    "Revised, cutoff-1, linear": ({**PAPER, "kernel": "linear"}, ""),
    SLOW: (PAPER, "97.11 (97.34 / 86.80)"),
    "One-versus-rest, linear": ({**PAPER, "kernel": "linear"}, ""),
    "Default": ({}, ""),
    "Default, given sentence starts": ({}, ""),
}


def unlabelled(doc: Doc, starts: bool = False) -> Doc:
    flags = [token.is_sent_start for token in doc] if starts else None
    return Doc(doc.vocab, words=[token.text for token in doc], sent_starts=flags)


def run(name: str, train: list[Example], test: list[Doc]) -> tuple[np.ndarray, list[str]]:
    """The tags of the test words, and the system's costs."""
    nlp = spacy.blank("en", vocab=test[0].vocab)
    model = {"@architectures": "spacy_guided.Revision.v1", **SYSTEMS[name][0]}
    tagger: Any = nlp.add_pipe("guided_tagger", config={"model": model})
    nlp.initialize(lambda: train)
    learner = tagger.model.attrs["learner"]
    check_solver(learner.settings)  # so that the import is not timed
    docs = [unlabelled(doc, name.endswith("starts")) for doc in test]

    started = time.perf_counter()
    nlp.update(train)
    fitted_model = OneVersusRest(learner) if name.startswith(SLOW) else learner.fitted_model()
    trained = time.perf_counter()
    batch = learner.features.read(TokenTable(docs))
    if isinstance(fitted_model, OneVersusRest):
        ids = fitted_model.tag(read_tokens(learner.features, batch, batch.fixed))
    else:
        ids = learner.predict(batch)
    times = [f"{trained - started:.1f}", f"{time.perf_counter() - trained:.2f}"]
    counts = [f"{fitted_model.svms.n_examples:,}", f"{len(fitted_model.svms.keys):,}"]
    return np.array(tagger.labels)[ids], counts + times


def main(
    full: bool = typer.Option(False, help="Add polynomial one-versus-rest, which takes minutes."),
) -> None:
    task, vocab = prepare("ewt"), spacy.blank("en").vocab
    train = [Example(unlabelled(doc), doc) for doc in task.docs("train", vocab)]
    test = task.docs("test", vocab)
    seen = {token.text for example in train for token in example.reference}
    tokens = [token for doc in test for token in doc if not token.is_space]
    known = np.array([token.text in seen for token in tokens])
    accuracies, costs = [], []
    for name in tqdm([name for name in SYSTEMS if full or name != SLOW]):
        tags, cost = run(name, train, test)
        right = tags == np.array([token.tag_ for token in tokens])
        shares = (100 * part.mean() for part in (right, right[known], right[~known]))
        accuracy = "{:.2f} ({:.2f} / {:.2f})".format(*shares)
        accuracies.append([name, SYSTEMS[name][1], accuracy, np.count_nonzero(~right)])
        costs.append([name, *cost])
    print(f"\nTable 1. Accuracy (known / unknown words); {1 - known.mean():.1%} are unknown")
    header = ["System", "Published (WSJ)", "EWT test, XPOS", "Errors"]
    print(table(accuracies, header=header, divider=True))
    print("Table 2. Costs")
    header = ["System", "SVM examples", "Weights", "Training (s)", "Tagging (s)"]
    print(table(costs, header=header, divider=True))


if __name__ == "__main__":
    typer.run(main)
