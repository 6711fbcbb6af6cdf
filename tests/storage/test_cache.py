from itertools import count

import pytest

from spacy_guided.storage import cache


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads a cached value, which is the number of times that it has been built."""
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache")
    (tmp_path / "source").write_text("a")
    numbers = count(1)
    return lambda: cache.load_cached("table", [tmp_path / "source"], numbers.__next__)


def test_a_value_is_rebuilt_only_when_a_source_changes_or_the_cache_is_damaged(load, tmp_path):
    assert [load(), load()] == [1, 1]
    (tmp_path / "source").write_text("ab")
    assert [load(), load()] == [2, 2]
    (file := tmp_path / "cache/table").write_bytes(file.read_bytes()[:-1] + b"\x07")
    assert [load(), load()] == [3, 3]


def test_an_unwritable_cache_folder_is_ignored(load, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert [load(), load()] == [1, 2]


def test_with_no_home_folder_nothing_is_cached(tmp_path, monkeypatch):
    pwd = pytest.importorskip("pwd")
    for name in "HOME", "XDG_CACHE_HOME":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    monkeypatch.chdir(tmp_path)
    assert cache.load_cached("table", [], lambda: 7) == 7 and not any(tmp_path.iterdir())
