import pytest
from helpers import write_records
from live_server import LiveServer


@pytest.fixture
def live(tmp_path):
    live = LiveServer(tmp_path / "live")
    yield live
    live.store.close()


@pytest.fixture
def data(tmp_path):
    def write(name, *marked):
        write_records(tmp_path / name, *marked)
        return tmp_path / name

    return write
