"""Instruments' text files, built here from their published layouts."""

import numpy as np
import pytest

from common.errors import InputError
from processing.formats import MissingRateError, read_recording

PUTTY = "=~=~=~=~=~=~=~=~=~=~=~= PuTTY log 2025.01.06 10:00:00 =~=~=~=~=~=~=~=~=~=~=~=\r\n"
NRF_FRAME = "-".join(["C3-01-B8-01-8F-01-B3-01-31-06"] * 24)


def gaps(channel):
    return list(np.flatnonzero(np.isnan(channel.samples)))


def nrf_log(times_s, damaged=()):
    lines = ["nRF Connect, 2025-01-06", "D\t10:00:00.000\tgatt.connect()"]
    for index, time_s in enumerate(times_s):
        value = NRF_FRAME[:59] if index in damaged else NRF_FRAME
        lines.append(
            f"I\t10:00:{time_s:06.3f}\tNotification received from "
            f"6e400003-b5a3-f393-e0a9-e50e24dcca9e, value: (0x) {value}"
        )
        lines.append(f'A\t10:00:{time_s:06.3f}\t"(0x) {value}" received')
    return "\n".join(lines)


def test_nrf_logger_gives_the_published_example(read):
    channels = read(nrf_log([1, 1.06]), "log.txt").channels
    codes = [round(channel.samples[0] * 4096 / 3.3 + 2048) for channel in channels]
    assert codes == [451, 440, 399, 435, 1585]
    assert (channels[4].name, channels[4].rate_hz, len(channels[4].samples)) == ("ecg", 400, 48)


def test_nrf_logger_tells_late_notifications_from_lost_ones(read):
    times_s = 1 + 0.06 * np.arange(100)
    times_s[10:13] = times_s[13]
    ecg = read(nrf_log(np.delete(times_s, [50, 51]), damaged=[3]), "log.txt").channels[4]
    assert gaps(ecg) == [*range(3 * 24, 4 * 24), *range(50 * 24, 52 * 24)]


@pytest.mark.parametrize(("step", "start"), [(400, 2**32 - 40_000), (0.4, 1000), (0.0004, 5)])
def test_putty_log_with_broken_lines(read, step, start):
    lines = [f"{(start + n * step) % 2**32:.10g},{n}" for n in range(300)]
    lines[0], lines[120], lines[200] = "0,0", "1#@?", "3,200"
    (sound,) = read(PUTTY + "start\r\n" + "\r\n".join(lines) + "\r\nstop", "putty.log").channels
    assert (sound.name, sound.rate_hz) == ("sound", pytest.approx(2500))
    assert sound.samples[-1] == len(sound.samples) == 299
    assert {119, 199} <= set(gaps(sound)) <= {119, 198, 199}


def test_viewer_file(read):
    content = "".join(f"{n % 5}\t{n % 3}\t1900\t{n % 7}\n" for n in range(30))
    with pytest.raises(MissingRateError, match="800 Hz"):
        read(content, "patch.dat")
    channels = read(content, "patch.dat", 800).channels
    assert [(channels[i].name, channels[i].samples[6]) for i in (0, 1, 3)] == [
        ("chest", 1),
        ("ambient", 0),
        ("ecg", 6),
    ]


def test_finapres_files_share_one_clock(tmp_path):
    preamble = "NOVAScope : 1\nSerial number : 2\n\n\nMeasurement;Age(yrs);Patient\nx;30;Jo Doe\n\n"
    for name, unit, start_s in (("reBAP", "mmHg", 1.25), ("ECG II", "mV", 1.0)):
        rows = "".join(f"{start_s + n / 200:.4f};{n}.5;{'BPI' * (n == 4)};;\n" for n in range(40))
        header = f"Time(sec);{name}({unit});Marker;Region;\n"
        (tmp_path / f"{name}.csv").write_text(preamble + header + rows)
    recording = read_recording([tmp_path / "reBAP.csv", tmp_path / "ECG II.csv"])
    assert [(c.label, c.unit, c.rate_hz, c.delay_s) for c in recording.channels] == [
        ("reBAP", "mmHg", 200, -0.25),
        ("ECG II", "mV", 200, 0),
    ]
    assert recording.identifying
    assert "Doe" not in repr(recording)


def test_labchart_blocks_are_kept_apart(read):
    block = (
        "Interval=\t100 ms\nChannelTitle=\tA\tB\nUnitName=\t*\tmmHg\n0\t1,5\t2\t#* Jo \n0,1\t3\t4\n"
    )
    first, second = read(block * 2, "chart.txt").channels
    np.testing.assert_array_equal(first.samples, [1.5, 3, *[np.nan] * 11, 1.5, 3])
    assert (second.name, second.unit, second.rate_hz) == ("B", "mmHg", 10)
    with pytest.raises(InputError, match="blocks differ in Interval"):
        read(block + block.replace("100 ms", "1 ms"), "chart.txt")


def test_opensignals_counter_reveals_loss(read):
    header = (
        '# OpenSignals Text File Format\n# {"a": {"sensor": ["ECG"], "label": ["A2"], '
        '"column": ["nSeq", "I1", "A2"], "sampling rate": 100, "resolution": [4, 1, 10]}}\n'
        "# EndOfHeader\n"
    )
    rows = "".join(f"{n % 16}\t0\t{n}\t\n" for n in range(40) if n not in (15, 16))
    (ecg,) = read(header + rows, "bitalino.txt").channels
    assert (ecg.sensor, gaps(ecg), ecg.samples[39]) == ("ecg", [15, 16], 39)


def test_a_garbled_hour_in_an_nrf_log_does_not_become_hours_of_gap(read):
    log = nrf_log([1, 1.06, 1.12]).replace("I\t10:00:01.000", "I\t99:00:01.000")
    assert read(log, "log.txt").channels[0].duration_s < 601
