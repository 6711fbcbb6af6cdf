import pytest

from spacy_guided.training.tuning import tuner as tuning


@pytest.fixture
def few_passes(monkeypatch):
    """For speed. The passes' own tests do without."""
    monkeypatch.setattr(tuning, "FEWEST_PASSES", 2)
    monkeypatch.setattr(tuning, "MOST_PASSES", 3)
