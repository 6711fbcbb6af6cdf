"""Choosing the raw text for the teacher."""

from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_guided.inference.sentence_index import SentenceIndex
from spacy_guided.training.distillation import unlabelled_pool

SCORED = "The minister of finance flew to Oslo on Monday ."


def read_pool(tmp_path, *texts):
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.txt").write_text(text, encoding="utf8")
    scored = SentenceIndex([Doc(Vocab(), f"{SCORED} It rained .".split())])
    return unlabelled_pool.UnlabelledPool.read([tmp_path], scored, print)


def test_scored_text_is_left_out_however_it_is_written(tmp_path):
    kept = "It rained. Then the sun came out."
    pool = read_pool(tmp_path, f"News: {SCORED.upper()[:-2]}, he said", "It rained!", kept, kept)
    assert (pool.texts, pool.n_excluded) == ([kept], 2)


def test_new_words_are_chosen_first_and_memory_is_bounded(tmp_path, monkeypatch):
    texts = ["aa bb aa bb", "Cc Dd aa bb", "Cc Dd bb aa", "ee aa bb aa"]
    chosen = read_pool(tmp_path, *texts).most_novel(["aa", "bb"], n_tokens=8)
    assert chosen[0] in texts[1:3] and chosen[1:] == texts[3:]
    monkeypatch.setattr(unlabelled_pool, "MAX_POOL_CHARS", 25)
    assert len(read_pool(tmp_path, *texts).texts) == 2
