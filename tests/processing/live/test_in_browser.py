"""Live capture as a technician sees it, in Chromium, against a real server and worker."""

import re

import pytest

from tests.processing.live.station import Station, result_of, simulator

pytestmark = pytest.mark.browser

PATIENCE_MS = 90_000
INK = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((red, i) => i % 4 === 0 && red < 40 && data[i + 2] > 100).length;
}"""


def start_page(open_page, station):
    page = open_page(station.address, "technician", station.password)
    page.set_default_timeout(PATIENCE_MS)
    page.goto("/studies/1/sessions/1/capture/")
    return page


def number_in(page, selector):
    return float(re.search(r"\d+(\.\d+)?", page.inner_text(selector))[0])


def test_a_terminal_captures_the_page_follows_and_the_space_bar_stops(open_page, tmp_path):
    with (
        Station(tmp_path) as station,
        simulator("--profile dual-tonometer --transit-ms 67 --drop 0.005") as port,
    ):
        page = start_page(open_page, station)
        with station.capture(port) as capture:
            page.wait_for_selector("#pwv.good")
            page.wait_for_selector("#lost.warn")
            assert page.locator(".trace b").all_inner_texts() == [
                "carotid (hPa)",
                "femoral (hPa)",
                "ecg (V)",
            ]
            assert page.locator(".trace .badge").all_inner_texts() == ["good"] * 3
            assert all(canvas.evaluate(INK) > 500 for canvas in page.locator("canvas").all())
            assert number_in(page, "#heart-rate") == pytest.approx(70, abs=2)
            assert number_in(page, "#battery") == 3.7
            live_m_s = number_in(page, "#pwv strong")
            page.keyboard.press("Space")
            assert result_of(capture)["channels"] == ["carotid", "femoral", "ecg"]
        final_m_s = float(re.search(r"([\d.]+) m/s", page.inner_text("#final-value"))[1])
        assert final_m_s == pytest.approx(live_m_s, abs=0.05)
        assert station.readings()[0]["ptt"] == pytest.approx(67, abs=1)


def test_the_simulator_is_started_from_the_page_and_survives_a_killed_server(open_page, tmp_path):
    with Station(tmp_path, "paired-pressure") as station:
        page = start_page(open_page, station)
        page.get_by_role("button", name="Test the link").click()
        page.get_by_text("The link test passed").wait_for()
        page.get_by_role("button", name="Start").click()
        page.get_by_text(re.compile(r"Deflating at (2\.[789]|3\.[0-3]) mmHg/s")).wait_for()
        assert 100 < number_in(page, "#cuff strong") < 170
        station.kill()
        page.wait_for_selector("#offline")
        assert page.inner_text("#cuff strong") == "–"
        station.serve()
        page.get_by_role("link", name="Open the recording").wait_for()
        assert b"Pulsegrade simulator" in station.stored_journal()


def test_a_profile_is_made_and_tried_in_the_editor(open_page, tmp_path):
    with Station(tmp_path) as station:
        page = open_page(station.address, "technician", station.password)
        page.goto("/new-profile/")
        for name, value in {"name": "own", "title": "Own", "rate_hz": "250"}.items():
            page.fill(f"[name={name}]", value)
        assert page.is_hidden("[name=sync]") and page.is_hidden("[name=form-2-name]")
        page.get_by_role("button", name="Add a channel").click()
        for row, (name, sensor) in enumerate({"a": "ppg", "b": "ppg", "c": "ecg"}.items()):
            page.fill(f"[name=form-{row}-name]", name)
            page.select_option(f"[name=form-{row}-sensor]", sensor)
        page.fill("[name=sample]", "1,2,3\n4,5,6")
        page.get_by_role("button", name="Try the sample").click()
        page.get_by_text("c: 3, 6").wait_for()
        page.get_by_role("button", name="Save").click()
        page.get_by_text("The profile is saved").wait_for()
