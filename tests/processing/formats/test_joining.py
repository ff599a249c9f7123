"""Two files of one measurement: 480 mm in 60 ms is 8 m/s, however late the second file begins."""

import io

import numpy as np
import pytest

import pulsegrade
from tests.processing.formats.layouts import TEXT, Sampled, hdf5_with_times, lines, moment, tdms
from tests.pulses import two_pulses_csv

pytestmark = pytest.mark.usefixtures("in_process")

_, CAROTID, FEMORAL = np.loadtxt(io.BytesIO(two_pulses_csv()), delimiter=",", skiprows=1).T


def labchart(s):
    day = 46_067 + (36_900 + s.late_s) / 86_400
    start = moment(s.late_s, "%d/%m/%Y %H:%M:%S.%f")
    head = f"Interval=\t0.002 s\nExcelDateTime=\t{day:.16e}\t{start}\nChannelTitle=\tPulse"
    return lines(head, (f"{n / 500}\t{x}" for n, _, x in s.rows))


WRITERS = TEXT | {"hdf5": hdf5_with_times, "tdms": tdms, "labchart": labchart}


@pytest.fixture
def analyse(tmp_path):
    def analyse(first, second, skipped=10, **reading):
        signals = Sampled(CAROTID, 500), Sampled(FEMORAL[skipped:], 500, skipped / 500)
        paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
        for path, layout, signal in zip(paths, (first, second), signals, strict=True):
            content = WRITERS[layout](signal)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        recording = pulsegrade.read_recording(paths, **reading)
        roles = {"proximal": 0, "distal": 1}
        return pulsegrade.analyze(recording, "pwv", path_mm=480, roles=roles).findings

    return analyse


@pytest.mark.parametrize(
    "layouts",
    [
        ("Unix seconds", "Unix seconds"),
        ("Unix nanoseconds", "ISO times"),
        ("month names", "month names"),
        ("past midnight", "past midnight"),
        ("hdf5", "tdms"),
        ("labchart", "labchart"),
    ],
    ids=" and ".join,
)
def test_files_with_absolute_times_are_aligned_on_them(analyse, layouts):
    findings = analyse(*layouts)
    assert findings.values["pwv_m_s"] == pytest.approx(8, abs=0.05)
    assert findings.notes["quality"] == "valid"


@pytest.mark.parametrize("layout", ["seconds", "one column", "empatica"])
def test_files_without_a_common_clock_are_never_valid(analyse, layout):
    other = "one column" if layout == "empatica" else layout
    assert analyse(layout, other).notes["quality"] != "valid"


def test_the_user_can_state_how_the_files_line_up(analyse):
    for findings in (
        analyse("one column", "one column", 0, alignment="start-together"),
        analyse("seconds", "seconds", alignment="same-clock"),
    ):
        assert findings.values["pwv_m_s"] == pytest.approx(8, abs=0.05)
        assert findings.notes["quality"] == "valid"
