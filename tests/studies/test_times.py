"""Expected instants follow from the published offsets and clock changes of each zone."""

from datetime import UTC, date, datetime, timedelta

import pytest
from django.utils import timezone

from common.errors import InputError
from studies import times


@pytest.mark.parametrize(
    ("zone", "entered", "expected"),
    [
        ("Asia/Shanghai", "2025-06-01 09:00", "2025-06-01 01:00"),
        ("Europe/Berlin", "2025-01-15 09:00", "2025-01-15 08:00"),
        ("Europe/Berlin", "2025-07-15 09:00", "2025-07-15 07:00"),
        ("Europe/Berlin", "2025-10-26 02:30+02:00", "2025-10-26 00:30"),
        ("Europe/Berlin", "2025-10-26 02:30+01:00", "2025-10-26 01:30"),
        ("No/Such_Zone", "2025-06-01 09:00", "2025-06-01 09:00"),
    ],
)
def test_a_local_time_is_converted_with_the_sites_offset(zone, entered, expected):
    instant = times.past_instant(datetime.fromisoformat(entered), zone)
    assert instant == datetime.fromisoformat(expected).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("zone", "entered", "message"),
    [
        ("Europe/Berlin", "2025-03-30 02:30", "did not occur in Europe/Berlin"),
        ("Europe/Berlin", "2025-10-26 02:30", r"02:30\+02:00 for the first .*02:30\+01:00 for"),
        ("Europe/Dublin", "2025-10-26 01:30", "occurred twice"),
        ("America/New_York", "2025-03-09 02:00", "did not occur"),
        ("Asia/Tokyo", "0001-01-01 00:00", "Check the year 1"),
        ("America/New_York", "9999-12-31 23:59", "in the future"),
    ],
)
def test_a_time_that_names_no_single_past_instant_is_refused(zone, entered, message):
    with pytest.raises(InputError, match=message):
        times.past_instant(datetime.fromisoformat(entered), zone)


def test_a_clock_may_run_five_minutes_fast():
    times.past_instant(timezone.now() + timedelta(minutes=4), "UTC")
    with pytest.raises(InputError, match="in the future"):
        times.past_instant(timezone.now() + timedelta(minutes=6), "UTC")


def test_today_is_the_date_at_the_site(monkeypatch):
    monkeypatch.setattr(timezone, "now", lambda: datetime(2025, 6, 1, 20, tzinfo=UTC))
    assert times.check_past_date(date(2025, 6, 2), "Asia/Tokyo")
    with pytest.raises(InputError, match="today is 2025-06-01"):
        times.check_past_date(date(2025, 6, 2), "Europe/London")


def test_the_zone_is_shown_beside_the_time():
    instant = datetime(2025, 7, 1, 12, tzinfo=UTC)
    assert times.format_time(instant, "Europe/Berlin") == "2025-07-01 14:00:00 CEST"
    assert times.format_time(instant, "Asia/Singapore", with_date=False) == "20:00:00 UTC+08"
