import numpy as np
import pytest
from scipy.signal import lfilter

import pulsegrade
from processing.formats import RecordingData
from processing.series.data import SeriesData
from processing.series.options import SeriesOptions
from processing.series.recordings import series_from_recording
from tests.processing.series.waves import RATE_HZ, arterial_line


def series_of(*channels):
    return series_from_recording(
        RecordingData(channels, "arrays"), "line", ["sbp"], SeriesOptions()
    )


def test_each_beat_gives_its_peak_its_trough_and_its_mean():
    line = arterial_line()
    series = series_of(line)
    means = [np.nanmean(series.values[key]) for key in ("sbp", "dbp", "map", "pulse")]
    assert means == pytest.approx([120, 80, line.samples.mean(), 75], abs=0.3)
    assert not series.rejected


@pytest.mark.parametrize("reason", ["flush", "zeroing", "damped", "flat trace"])
def test_an_artefact_is_rejected_with_its_reason(reason):
    line = arterial_line()
    part = slice(50 * RATE_HZ, 65 * RATE_HZ)
    damped = lfilter([0.035], [1, -0.965], line.samples)[part]
    line.samples[part] = {"flush": 250, "zeroing": 0, "damped": damped, "flat trace": 95}[reason]
    series = series_of(line)
    assert [each.label for each in series.rejected if each.start_s < 57 < each.end_s] == [reason]
    assert np.isnan(series.values["sbp"][(series.times_s > 50) & (series.times_s < 65)]).all()
    assert np.nanmin(series.values["sbp"]) > 119
    assert np.isfinite(series.values["sbp"]).sum() > 115


@pytest.mark.parametrize("factor", [0.6, 1.6])
def test_a_true_change_of_pressure_is_kept(factor):
    line = arterial_line()
    times_s = np.arange(len(line.samples)) / RATE_HZ
    line.samples[:] *= np.interp(times_s, [40, 50, 70, 80], [1, factor, factor, 1])
    series = series_of(line)
    during = (series.times_s > 51) & (series.times_s < 69)
    assert series.values["sbp"][during] == pytest.approx(120 * factor, abs=1)


def test_no_beat_is_lost_or_doubled_between_windows():
    series = series_of(arterial_line(1300))
    assert np.diff(series.times_s[1:]) == pytest.approx(0.8, abs=0.01)


def test_a_stored_series_is_read_back_exactly():
    line = arterial_line()
    line.samples[5000:6000] = 0
    series = series_of(line)
    again = SeriesData.from_bytes(series.to_bytes())
    assert again.to_bytes() == series.to_bytes()
    assert again.rejected == series.rejected != ()
    with pytest.raises(pulsegrade.InputError, match="damaged"):
        SeriesData.from_bytes(series.to_bytes()[:200])


def test_a_real_line_reads_as_its_source_says(shared_data):
    recording = pulsegrade.read_recording(shared_data / "monitor/cuff_and_artery.hea")
    series = series_of(*recording.channels)
    means = [np.nanmean(series.values[key][series.times_s < 50]) for key in ("sbp", "dbp", "map")]
    assert means == pytest.approx([132.6, 77.7, 98.5], abs=0.3)


def test_real_flushes_and_zeroing_are_rejected(shared_data):
    series = series_of(
        *pulsegrade.read_recording(shared_data / "arterial/3975656_0015.csv").channels
    )
    assert [each.label for each in series.rejected][:2] == ["zeroing", "flush"]
    assert np.nanmax(series.values["sbp"]) < 170
