import os
from pathlib import Path

import pytest
from helpers import make_pipeline, sample, train
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also test installs and whole workflows")


def pytest_runtest_setup(item):
    if "slow" in item.keywords and not item.config.getoption("--slow"):
        pytest.skip("pass --slow to test installs and whole workflows")


@pytest.fixture(scope="session")
def corpora():
    folder = os.environ.get("GUIDED_CORPORA")
    if not folder:
        pytest.skip("set GUIDED_CORPORA to a folder of real corpora")
    return Path(folder)


@pytest.fixture(scope="session")
def trained_bytes():
    nlp = make_pipeline("guided_tagger", "guided_ner")
    return train(nlp, sample(nlp)).to_bytes()


@pytest.fixture
def trained(trained_bytes):
    """A tagger and an entity recogniser, trained on the sample and loaded afresh."""
    return make_pipeline("guided_tagger", "guided_ner").from_bytes(trained_bytes)
