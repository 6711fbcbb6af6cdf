import pytest

from spacy_guided import defaults


@pytest.fixture
def few_passes(monkeypatch):
    """For speed. The passes' own tests do without."""
    monkeypatch.setattr(defaults, "MIN_PASSES", 2)
    monkeypatch.setattr(defaults, "MAX_PASSES", 3)
