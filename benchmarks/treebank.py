"""A whole treebank pipeline from raw text, beside spaCy's: `python -m benchmarks.treebank`.

The scorer is Universal Dependencies' own. spaCy's models are cached with their training times.
"""

import io
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from statistics import median
from typing import Annotated

import spacy
import srsly
import typer
from spacy.vocab import Vocab
from udtools import udeval

from spacy_guided.corpora import read_docs
from spacy_guided.tokenization.detokenization import ensure_text

from .compare import ONE_THREAD, megabytes
from .helpers.corpora import CACHE, corpora_folder
from .helpers.measure import in_new_process, tokens_per_second
from .helpers.systems import SYSTEMS
from .helpers.tables import print_table
from .helpers.task import SPLITS
from .peers.spacy_accurate import raw_text_config
from .raw_text import read_texts

TREEBANKS = {
    "ewt": ("en", "ud-english-ewt/en_ewt-ud-{}.conllu"),
    "partut": ("it", "ud-italian-partut/it_partut-ud-{}.conllu"),
}
MEASURES = ("Words", "Sentences", "UPOS", "XPOS", "UFeats", "Lemmas")
SPACY_COMPONENTS = ["senter", "tagger", "morphologizer", "trainable_lemmatizer"]
# About a quarter of an hour on EWT.
SPACY_SCHEDULE = {"max_steps": 4000, "eval_frequency": 400, "patience": 800}
# spaCy would take minutes over the whole text, so each round times it on one of this many parts.
N_TIMED_PARTS = 16
UD_CONFIG = Path(__file__).parents[1] / "configs" / "ud.cfg"
HEAD = 6


def split(name: str, part: str) -> Path:
    return corpora_folder() / TREEBANKS[name][1].format(part)


def run(*command: str | Path) -> None:
    subprocess.run([sys.executable, "-m", *command], check=True, stdout=subprocess.DEVNULL)


def spacy_config(name: str, folder: Path) -> Path:
    texts = (text for part in SPLITS for text in raw_texts(split(name, part)))
    config = raw_text_config(TREEBANKS[name][0], SPACY_COMPONENTS, texts, folder)
    for part in ("train", "dev"):
        reading = {"path": f"${{paths.{part}}}", "gold_tokens": False, "sentences_per_doc": 10}
        config["corpora"][part] = {"@readers": "spacy_guided.Corpus.v1", **reading}
    config["training"].update(SPACY_SCHEDULE)
    config.to_disk(folder / "spacy.cfg")
    return folder / "spacy.cfg"


def train(system: str, name: str, folder: Path) -> float:
    """The seconds until the best model is saved."""
    lang, data, started = TREEBANKS[name][0], split(name, "train"), time.time()
    folder.mkdir(parents=True, exist_ok=True)
    if system == "train":
        run("spacy_guided", "train", data, "--lang", lang, "--output", folder, "--overwrite")
    else:
        config = UD_CONFIG if system == "ud.cfg" else spacy_config(name, folder)
        paths = ["--paths.train", data, "--paths.dev", split(name, "dev")]
        run("spacy", "train", config, *paths, "--nlp.lang", lang, "--output", folder)
    return (folder / "model-best" / "meta.json").stat().st_mtime - started


def raw_texts(treebank: Path) -> list[str]:
    """One for each document, with a blank line between its paragraphs."""
    texts, gap = [""], ""
    for line in treebank.read_text(encoding="utf-8").splitlines():
        if line.startswith("# newdoc"):
            texts.append("")
        elif line.startswith("# newpar"):
            gap = "\n\n"
        elif line.startswith("# text ="):
            texts[-1] += (gap if texts[-1] else "") + line.removeprefix("# text =").strip()
            gap = " "
    return [text for text in texts if text]


def with_dummy_trees(conllu: str) -> str:
    rows = [line.split("\t") for line in conllu.splitlines()]
    for cells in rows:
        if cells[0].isdigit():
            cells[HEAD : HEAD + 2] = ("0", "root") if cells[0] == "1" else ("1", "dep")
    return "".join("\t".join(cells) + "\n" for cells in rows)


def scores(folder: Path, treebank: Path) -> list[float]:
    texts, found = folder / "texts.jsonl", folder / "found.conllu"
    srsly.write_jsonl(texts, [{"text": text} for text in raw_texts(treebank)])
    found.unlink(missing_ok=True)
    run("spacy_guided", "label", folder / "model-best", texts, "--output", found)
    gold, system = treebank.read_text("utf-8"), with_dummy_trees(found.read_text("utf-8"))
    both = (udeval.load_conllu(io.StringIO(text), "", {}) for text in (gold, system))
    results = udeval.evaluate(*both)
    return [100 * results[measure].f1 for measure in MEASURES]


def other_texts(name: str) -> list[str]:
    """News that no pipeline has met. A test split is so short that warming up would dominate."""
    if TREEBANKS[name][0] == "en":
        return read_texts()
    docs = read_docs(corpora_folder() / "kind-wikinews", Vocab())
    return [ensure_text(doc).text for doc in docs]


def speed(folder: Path, name: str, share: slice, batch_size: int | None = None) -> float:
    texts, nlp = other_texts(name)[share], spacy.load(folder / "model-best")
    return tokens_per_second(nlp.pipe(texts, batch_size=batch_size))


def speeds_in_round(folders: dict[str, Path], name: str, number: int) -> dict[str, float]:
    jobs = {key: partial(speed, folder, name, slice(None)) for key, folder in folders.items()}
    if "spacy" in jobs:
        share = slice(number % N_TIMED_PARTS, None, N_TIMED_PARTS)
        batch_size = SYSTEMS["spacy_accurate"].batch_size
        jobs["spacy"] = partial(speed, folders["spacy"], name, share, batch_size)
    return {key: in_new_process(job) for key, job in jobs.items()}


def main(
    corpus: Annotated[list[str] | None, typer.Option(help="Default: ewt and partut.")] = None,
    system: Annotated[list[str] | None, typer.Option(help="train, ud.cfg or spacy.")] = None,
    part: str = "test",
    rounds: int = 3,
    retrain: bool = True,
) -> None:
    os.environ.update(ONE_THREAD)
    for name in corpus or TREEBANKS:
        folders = {x: CACHE / "treebank" / name / x for x in system or ["train", "ud.cfg", "spacy"]}
        for key, folder in folders.items():
            if (retrain and key != "spacy") or not (folder / "seconds.json").exists():
                srsly.write_json(folder / "seconds.json", train(key, name, folder))
        runs = [speeds_in_round(folders, name, number) for number in range(rounds)]
        speeds = {key: median(run[key] for run in runs) for key in folders}
        rows = [
            [key, *(f"{score:.2f}" for score in scores(folder, split(name, part)))]
            + [
                f"{speeds[key] / 1e3:,.0f}k",
                f"{speeds[key] / speeds.get('spacy', float('nan')):.1f}x",
            ]
            + [f"{srsly.read_json(folder / 'seconds.json'):.0f} s"]
            + [f"{megabytes(folder / 'model-best'):.1f} MB"]
            for key, folder in folders.items()
        ]
        print_table([name, *MEASURES, "Tokens/s", "To spaCy", "Training", "Size"], rows)


if __name__ == "__main__":
    typer.run(main)
