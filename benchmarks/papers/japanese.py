"""Japanese segmentation and tagging, without and with revision.

python -m benchmarks.papers.japanese
"""

import time
from pathlib import Path

from spacy.scorer import PRFScore
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import load_config, load_model_from_config
from tqdm import tqdm
from wasabi import table

from ..helpers.corpora import prepare
from ..helpers.task import Task

CONFIG = Path(__file__).parents[2] / "configs" / "japanese.cfg"
SYSTEMS = {"Bigram model": "none", "Revised, linear": "linear", "Revised": "polynomial"}


def score(predicted: list[Doc], gold: list[Doc], *, tagged: bool) -> str:
    """A word is right if both its ends are, and perhaps its tag. Whitespace is not scored."""

    def words(doc: Doc) -> set[tuple[int, int, str]]:
        return {(t.idx, len(t), t.tag_ if tagged else "") for t in doc if not t.is_space}

    total = PRFScore()
    for ours, theirs in zip(predicted, gold, strict=True):
        total.score_set(words(ours), words(theirs))
    return f"{100 * total.fscore:.2f} ({100 * total.precision:.2f} / {100 * total.recall:.2f})"


def run(task: Task, kernel: str) -> list[str]:
    config = load_config(CONFIG, overrides={"nlp.tokenizer.kernel": kernel})
    nlp = load_model_from_config(config, auto_fill=True)
    train = [Example(doc, doc) for doc in task.docs("train", nlp.vocab)]
    gold = [sentence.as_doc() for doc in task.docs("test", nlp.vocab) for sentence in doc.sents]
    texts = [doc.text for doc in gold]
    started = time.perf_counter()
    nlp.initialize(lambda: train)
    trained = time.perf_counter()
    docs = list(nlp.pipe(texts))
    speed = sum(map(len, texts)) / (time.perf_counter() - trained)
    costs = f"{trained - started:.1f} {speed:,.0f} {len(nlp.tokenizer.to_bytes()) / 1e6:.1f}"
    return [score(docs, gold, tagged=False), score(docs, gold, tagged=True), *costs.split()]


def main() -> None:
    task = prepare("ja")
    rows = [[name, *run(task, kernel)] for name, kernel in tqdm(SYSTEMS.items())]
    print("\nF1 (precision / recall) on the test split, one sentence at a time")
    header = ["System", "Segmentation", "Tagging", "Training (s)", "Characters/s", "Size (MB)"]
    print(table(rows, header=header, divider=True))


if __name__ == "__main__":
    main()
