"""Fit the audit's logistic regression on errors planted in dev data.

`python -m benchmarks.fit_audit` prints values for `AUDIT_INTERCEPTS` and `AUDIT_WEIGHTS` in
`spacy_guided/defaults.py`, and the log loss of those and of the current ones.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import typer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from spacy_guided import defaults
from spacy_guided.annotation.layers import ENTITIES
from spacy_guided.auditing.label_issues import find_label_issues
from spacy_guided.training.reading.loading import read_corpus
from spacy_guided.training.request import TrainRequest

from .audit import write_corrupted
from .helpers.corpora import prepare

CORPORA = ("conll2003", "kind", "wnut17")


def labelled_issues(name: str, seed: int) -> Iterator[tuple[list[float], bool, float]]:
    """For each issue: its features, whether it is a planted error, and its current probability."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "data.jsonl")
        planted = write_corrupted(name, "dev", seed, path)
        keywords = {"lang": prepare(name).lang}
        corpus = read_corpus(TrainRequest.from_keywords(path, None, None, None, True, keywords))
    for issue in find_label_issues(corpus, ENTITIES, seed):
        span = corpus.training.docs[issue.doc_index][issue.tokens.start : issue.tokens.stop]
        _, start, end = planted.get(issue.doc_index, ("", 0, 0))
        kinds = [float(issue.kind == kind) for kind in defaults.AUDIT_INTERCEPTS]
        is_error = span.start_char < end and start < span.end_char
        yield [*kinds, *issue.evidence], is_error, issue.error_probability


def main(seeds: int = 3) -> None:
    rows = [row for name in CORPORA for seed in range(seeds) for row in labelled_issues(name, seed)]
    features, is_error, current = map(np.array, zip(*rows, strict=True))
    model = LogisticRegression(C=100, fit_intercept=False, max_iter=1000).fit(features, is_error)
    coefficients, n_kinds = model.coef_[0].round(2).tolist(), len(defaults.AUDIT_INTERCEPTS)
    print(f"{len(rows):,} issues, of which {is_error.sum():,} are planted errors")
    print("AUDIT_INTERCEPTS =", dict(zip(defaults.AUDIT_INTERCEPTS, coefficients, strict=False)))
    print("AUDIT_WEIGHTS =", tuple(coefficients[n_kinds:]))
    fitted_loss = log_loss(is_error, model.predict_proba(features))
    print(f"Log loss: {fitted_loss:.4f} fitted, {log_loss(is_error, current):.4f} current")


if __name__ == "__main__":
    typer.run(main)
