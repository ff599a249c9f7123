"""Form and API fields that leave a time as it was entered, for `studies.times` to interpret."""

import re
from datetime import date, datetime, time
from typing import Any

from django import forms
from django.utils import timezone
from rest_framework import serializers

from common.errors import InputError
from studies import times

NOW = "now"
_ENTERED_TIME = re.compile(
    r"(?:(?P<day>\d{4}-\d\d-\d\d)[T ] *)?"
    r"(?P<hour>\d{1,2})[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d))?"
    r" *(?P<offset>Z|[+-]\d\d:?\d\d)?",
    re.ASCII,
)


class EnteredDateTimeField(serializers.DateTimeField):
    """Keeps a time without an offset naive: it is local to a site that the field cannot know."""

    def __init__(self, **kwargs: Any) -> None:
        kwargs.setdefault("help_text", "ISO 8601. Without an offset, it is local time at the site.")
        super().__init__(**kwargs)

    def enforce_timezone(self, value: datetime) -> datetime:
        return value


def parse_entered_time(text: str, day: date) -> datetime:
    """Read "9:05", "0905", "09:05:30" or "2026-03-02 09:05", with or without a UTC offset."""
    problem = InputError(
        f"“{text}” is not a time. Use the 24-hour clock, as in 14:05 or 2026-03-02 14:05:30."
    )
    if not (match := _ENTERED_TIME.fullmatch(text.strip())):
        raise problem
    clock = f"{int(match['hour']):02}:{match['minute']}:{match['second'] or '00'}"
    try:
        day = date.fromisoformat(match["day"]) if match["day"] else day
        return datetime.combine(day, time.fromisoformat(clock + (match["offset"] or "")))
    except ValueError as error:
        raise problem from error


class SiteTimeField(forms.CharField):
    """A past time at a site. A time of day alone is taken to be on `day`."""

    def __init__(self, site: times.Place, day: date, **kwargs: Any) -> None:
        self.site, self.day = site, day
        attrs = {"autocomplete": "off", "placeholder": "hh:mm:ss"}
        super().__init__(widget=forms.TextInput(attrs), **kwargs)

    def clean(self, value: Any) -> datetime | None:
        if not (text := super().clean(value)):
            return None
        if text.lower() == NOW:
            return timezone.now()
        if self.initial and text == self.prepare_value(self.initial):
            # The text has no fractions of a second, so parsing it would change the time.
            return self.initial
        try:
            return times.past_instant(parse_entered_time(text, self.day), self.site)
        except InputError as error:
            raise forms.ValidationError(str(error)) from error

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, datetime):
            return value
        local = times.local_time(value, self.site).replace(microsecond=0)
        is_ambiguous = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
        return (local if is_ambiguous else local.replace(tzinfo=None)).isoformat(" ")
