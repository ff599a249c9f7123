import pytest

from processing.formats import read_recording


@pytest.fixture
def read(tmp_path):
    """Write text or bytes under a name, and read that as a recording."""

    def read(content, name="signal.csv", rate_hz=None):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording([path], rate_hz)

    return read
