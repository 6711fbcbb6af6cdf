"""How cost grows with lists, labels and length: `python -m benchmarks.scale`.

Each figure is a ratio within this run. It uses the models of `benchmarks.compare`, and trains
any that is missing.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory

import spacy
import typer
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.vocab import Vocab
from tqdm import tqdm

from .compare import ONE_THREAD
from .helpers.corpora import prepare
from .helpers.measure import in_new_process, peak_megabytes, seconds, tokens_per_second, unlabelled
from .helpers.runs import Run, train
from .helpers.systems import SYSTEMS
from .helpers.tables import print_table
from .peers.guided import CONFIGS

Rows = Iterator[tuple[str, str]]
ROUNDS = 7


def load(corpus: str) -> Language:
    task, system = prepare(corpus), SYSTEMS["guided"]
    system.trained(task)
    return system.code.load(task, system.folder(task))


def speed_ratio(corpus: str, one: Language, other: Language) -> float:
    """First passes after a warm-up on dev text, taking turns."""
    warm_up, text = (prepare(corpus).docs(name, Vocab()) for name in ("dev", "test"))

    def speed(nlp: Language) -> float:
        for _, pipe in nlp.pipeline:
            pipe.from_bytes(pipe.to_bytes())  # empties the caches
        list(nlp.pipe(unlabelled(warm_up, nlp.vocab)))
        return tokens_per_second(nlp.pipe(unlabelled(text, nlp.vocab)))

    return median(speed(one) / speed(other) for _ in range(ROUNDS))


def gazetteer() -> Rows:
    names = [
        t.text
        for doc in prepare("conll2003").docs("train", Vocab())
        for t in doc
        if t.text.istitle()
    ]
    random, entries = Random(0), set()
    while len(entries) < 100_000:
        entries.add(" ".join(random.choices(names, k=random.randint(1, 3))))
    with TemporaryDirectory() as folder:
        path = Path(folder, "names.txt")
        path.write_text("\n".join(sorted(entries)), encoding="utf8")
        listed = train(Run("conll2003", initialize={"gazetteers": {"names": str(path)}}))
    ratio = speed_ratio("conll2003", listed, train(Run("conll2003")))
    yield "Speed with a gazetteer of 100,000 entries against without", f"{ratio:.2f}x"


def labels() -> Rows:
    """spaCy's speed does not depend on its training, so its weights may stay random."""
    peer = spacy.blank("it")
    peer.add_pipe("tagger")
    peer.batch_size = 64
    peer.initialize(lambda: [Example(d, d) for d in prepare("partut").docs("train", peer.vocab)])
    ratio = speed_ratio("partut", load("partut"), peer)
    yield "Speed against spaCy's tagger with ParTUT's 230 labels", f"{ratio:.0f}x"


def one_long_doc(n_tokens: int, learn: bool) -> tuple[float, float]:
    nlp = load("ewt")
    pairs = [(t.text, t.tag_) for doc in prepare("ewt").docs("train", Vocab()) for t in doc]
    words, tags = zip(*(5 * pairs)[:n_tokens], strict=True)
    doc, work = Doc(nlp.vocab, words=words), nlp
    if learn:
        example = Example(doc, Doc(nlp.vocab, words=words, tags=list(tags)))
        work = lambda _: nlp.update([example])  # noqa: E731
    before = peak_megabytes()
    return seconds(lambda: work(doc)), peak_megabytes() - before


def length() -> Rows:
    for learn, verb in [(False, "labelling"), (True, "learning")]:
        short, long = (in_new_process(one_long_doc, n, learn) for n in (100_000, 1_000_000))
        yield f"Time of {verb} one Doc of 1M tokens against 100,000", f"{long[0] / short[0]:.1f}x"
        yield f"Peak memory that {verb} 1M tokens adds", f"{long[1]:.0f} MB"


def peaks_on_oov_words() -> list[float]:
    nlp, peaks = load("ewt"), []
    for zone in range(200):
        with nlp.memory_zone():
            texts = ([f"w{zone}x{doc}y{i}" for i in range(200)] for doc in range(250))
            sum(map(len, nlp.pipe(Doc(nlp.vocab, words=words) for words in texts)))
        peaks.append(peak_megabytes())
    return peaks


def memory() -> Rows:
    peaks = in_new_process(peaks_on_oov_words)
    title = "Peak memory after 1M and 10M out-of-vocabulary words"
    yield title, f"{peaks[19]:.0f}, {peaks[-1]:.0f} MB"


def stream_one_pass(copies: int) -> tuple[float, float]:
    task = prepare("ewt")
    with TemporaryDirectory() as folder:
        for copy in range(copies):
            Path(folder, f"{copy}.spacy").symlink_to(task.path("train").resolve())
        settings = {"paths.train": folder, "paths.dev": task.path("dev")}
        settings |= {"training.max_epochs": -1, "training.max_steps": 10 * copies}
        settings |= {"training.eval_frequency": 10 * copies, "training.patience": 0}
        command = [sys.executable, "-m", "spacy", "train", CONFIGS / "tagger.cfg"]
        command += [f"--{name}={value}" for name, value in settings.items()]
        usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if usage[1]:
        raise SystemExit("spacy train failed")
    return usage[2].ru_utime + usage[2].ru_stime, usage[2].ru_maxrss / 1024


def corpus_size() -> Rows:
    once, tenfold = (in_new_process(stream_one_pass, copies) for copies in (1, 10))
    yield "Time of a streamed pass over ten times EWT against once", f"{tenfold[0] / once[0]:.1f}x"
    yield "Peak memory of those two", f"{tenfold[1]:.0f}, {once[1]:.0f} MB"


PARTS = [gazetteer, labels, length, memory, corpus_size]


def main(only: str = "") -> None:
    """`--only` names one part: gazetteer, labels, length, memory or corpus_size."""
    os.environ.update(ONE_THREAD)
    parts = [part for part in PARTS if only in part.__name__]
    print_table(["Measure", "Result"], [row for part in tqdm(parts) for row in part()])


if __name__ == "__main__":
    typer.run(main)
