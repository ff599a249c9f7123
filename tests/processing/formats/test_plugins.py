"""A format that an installed package adds."""

import numpy as np
import pytest

from common.errors import InputError
from processing.formats.registry import FORMATS
from tests.fixtures import client_for
from tests.processing.signals import upload
from tests.pulses import two_pulses_csv

SOURCE = """
import numpy as np
from pulsegrade import Format, RecordingData, Signal

def read(file):
    pulses = np.frombuffer(file.path.read_bytes()[4:]).reshape(2, -1).copy()
    names = ("carotid", "femoral")
    return RecordingData(tuple(Signal(x, 500, name) for x, name in zip(pulses, names)), "Acme")

FORMAT = Format("acme", "Acme recorder", lambda file: file.head.startswith(b"ACME"), read)
NOSY = Format("nosy", "Nosy", lambda file: 1 / 0, read)
"""


@pytest.fixture(autouse=True)
def installed(install_plugin):
    entries = {"nosy": "acme:NOSY", "acme": "acme:FORMAT", "gone": "no_such_module:FORMAT"}
    install_plugin(FORMATS, "acme-files", "1.2", {"pulsegrade.formats": entries}, {"acme": SOURCE})


def test_its_file_becomes_a_reading(pwv_team):
    pulses = np.loadtxt(two_pulses_csv().splitlines()[1:], delimiter=",").T[1:]
    recording = upload(pwv_team, pwv_team.session(), b"ACME" + pulses.tobytes(), name="a.acme")
    # 0.8 × 600 mm in 60 ms
    assert recording.latest_analysis().reading.values["pwv"] == pytest.approx(8, abs=0.05)
    assert "Acme" in client_for(pwv_team.technician).get(recording.get_absolute_url()).text


def test_one_that_fails_is_named_and_stops_no_other(read):
    warnings = " ".join(read(two_pulses_csv()).warnings)
    assert all(name in warnings for name in ("nosy", "gone", "acme-files"))
    with pytest.raises(InputError, match=r"a\.acme.*acme-files"):
        read(b"ACME and not enough", "a.acme")
