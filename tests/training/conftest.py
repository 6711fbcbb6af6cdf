import pytest

from spacy_guided.training.tuning import tuner


@pytest.fixture
def few_passes(monkeypatch):
    """For speed. The passes' own tests do without."""
    monkeypatch.setattr(tuner, "FEWEST_PASSES", 2)
    monkeypatch.setattr(tuner, "MOST_PASSES", 3)
