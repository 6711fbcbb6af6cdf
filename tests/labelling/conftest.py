import pytest
from helpers import make_pipeline


@pytest.fixture(scope="session")
def model(trained_bytes, tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    make_pipeline("guided_tagger", "guided_ner").from_bytes(trained_bytes).to_disk(folder)
    return folder
