from itertools import count

import pytest

from spacy_guided.storage import cache


@pytest.fixture
def ask(tmp_path, monkeypatch):
    """It returns how often the content has been made."""
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache")
    (tmp_path / "source").write_text("a")
    numbers = count(1)
    return lambda: cache.remembered("table", [tmp_path / "source"], numbers.__next__)


def test_it_is_made_again_only_when_a_source_changes_or_the_file_is_damaged(ask, tmp_path):
    assert [ask(), ask()] == [1, 1]
    (tmp_path / "source").write_text("ab")
    assert [ask(), ask()] == [2, 2]
    (file := tmp_path / "cache/table").write_bytes(file.read_bytes()[:-1] + b"\x07")
    assert [ask(), ask()] == [3, 3]


def test_a_folder_that_cannot_be_written_does_no_harm(ask, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert [ask(), ask()] == [1, 2]


def test_with_no_home_folder_nothing_is_cached(tmp_path, monkeypatch):
    pwd = pytest.importorskip("pwd")
    for name in "HOME", "XDG_CACHE_HOME":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    monkeypatch.chdir(tmp_path)
    assert cache.remembered("table", [], lambda: 7) == 7 and not any(tmp_path.iterdir())
