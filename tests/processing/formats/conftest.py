import pytest

from processing.formats import hdf5, matlab, read_recording, tdms, xdf


@pytest.fixture
def in_process(monkeypatch):
    """Saves the half second that a parser's own process takes to start."""
    for module in (hdf5, matlab, tdms, xdf):
        monkeypatch.setattr(module, "isolated", lambda function, *args: function(*args))


@pytest.fixture
def read(tmp_path):
    """Write text or bytes under a name, and read that as a recording."""

    def read(content, name="signal.csv", rate_hz=None):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording([path], rate_hz)

    return read
