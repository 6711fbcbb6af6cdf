import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpora():
    folder = os.environ.get("GUIDED_CORPORA")
    if not folder:
        pytest.skip("set GUIDED_CORPORA to a folder of real corpora")
    return Path(folder)
