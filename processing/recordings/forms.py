"""Changing how a recording's files are read."""

from typing import Any

from django import forms

from common.forms import as_typed, reason_field
from processing.analyses.settings import HIGHEST_RATE_HZ, AnalysisSettings
from processing.formats import ReadOptions
from processing.formats.options import (
    MAX_FIRST_ROW,
    MAX_NAME_LENGTH,
    SAME_CLOCK,
    START_TOGETHER,
)
from processing.formats.registry import FORMATS
from processing.models import Recording

MAX_LISTED_CHANNELS = 32

_AUTOMATIC = ("", "Find it from the file")
_LAYOUT = ("format", "separator", "decimal_mark", "first_row", "time_column", "time_unit")
_REASONS = (
    "The sampling rate was wrong",
    "A channel's name or unit was wrong",
    "The files were recorded at the same time",
    "The columns were misread",
)


def alignment_field() -> forms.ChoiceField:
    return forms.ChoiceField(
        label="How several files line up in time",
        required=False,
        choices=[
            ("", "By their own times"),
            (START_TOGETHER, "They start at the same instant"),
            (SAME_CLOCK, "Their times count from one zero"),
        ],
        help_text="A transit or arrival time between two files needs a common clock. State this "
        "only if you know it: an error of 5 ms changes a PWV of 8 m/s by about 0.7 m/s.",
    )


def _choice(label: str, **choices: str) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, required=False, choices=[_AUTOMATIC, *choices.items()])


def _text(label: str, value: str) -> forms.CharField:
    return forms.CharField(label=label, required=False, max_length=MAX_NAME_LENGTH, initial=value)


class ReadOptionsForm(forms.Form):
    rate_hz = forms.FloatField(
        label="Sampling rate (Hz)",
        required=False,
        max_value=HIGHEST_RATE_HZ,
        help_text="A rate that you enter here replaces the rate of every file in this recording.",
    )
    alignment = alignment_field()
    time_column = forms.CharField(
        required=False,
        max_length=MAX_NAME_LENGTH,
        help_text="Its name, or its number from 1. Enter “none” to ignore times and counters.",
    )
    time_unit = _choice(
        "Unit of the time column",
        s="Seconds",
        ms="Milliseconds",
        us="Microseconds",
        ns="Nanoseconds",
        min="Minutes",
    )
    first_row = forms.IntegerField(
        label="Row of the first sample",
        required=False,
        min_value=1,
        max_value=MAX_FIRST_ROW,
        help_text="The first line of the file is row 1.",
    )
    separator = _choice(
        "Column separator",
        comma="Comma",
        semicolon="Semicolon",
        tab="Tab",
        bar="Vertical bar",
        space="Spaces, or only one column",
    )
    decimal_mark = _choice("Decimal mark", point="Point (1.5)", comma="Comma (1,5)")

    def __init__(self, data: Any, recording: Recording, current: AnalysisSettings) -> None:
        self.current, self.options = current, ReadOptions.from_json(current.read_options)
        initial = self.options.to_json() | {"rate_hz": as_typed(current.rate_hz)}
        super().__init__(data, initial=initial)
        self.fields["format"] = _choice("File format")
        self.fields["format"].choices += [(name, each.title) for name, each in FORMATS.items()]  # type: ignore[attr-defined]
        has_one_source = len({each.get("file") for each in recording.channels}) == 1
        if has_one_source and recording.files.count() == 1 and not self.options.alignment:
            del self.fields["alignment"]
        # A channel that release 0.1.0 described has only a label and a unit.
        self.channels = [
            {"label_in_file": each["label"], "name_in_file": "", "unit_in_file": each["unit"]}
            | each
            for each in recording.channels[:MAX_LISTED_CHANNELS]
        ]
        for index, channel in enumerate(self.channels):
            label = channel["label_in_file"]
            name = self.options.names.get(label, channel["name_in_file"])
            unit = self.options.units.get(label, channel["unit_in_file"])
            self.fields[f"name_{index}"] = _text(f"Name of “{label}”", name)
            self.fields[f"unit_{index}"] = _text(f"Unit of “{label}”", unit)
        self.fields["reason"] = reason_field(
            "Reason for change", _REASONS, required=recording.analyses.exists()
        )

    def timing_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in ("rate_hz", "alignment") if name in self.fields]

    def layout_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in _LAYOUT]

    def channel_fields(self) -> list[tuple[forms.BoundField, forms.BoundField]]:
        return [(self[f"name_{i}"], self[f"unit_{i}"]) for i in range(len(self.channels))]

    def clean(self) -> dict[str, Any]:
        renamed = any(name.startswith(("name_", "unit_")) for name in self.changed_data)
        if (
            renamed
            and self._changes(*_LAYOUT)
            and any(self._texts(key) for key in ("name", "unit"))
        ):
            raise forms.ValidationError(
                "Changing the layout of the file may change its channels. "
                "Change the layout first, and the names and units afterwards."
            )
        if not self.errors and not set(self.changed_data) - {"reason"}:
            raise forms.ValidationError("Nothing was changed.")
        return self.cleaned_data

    def chosen(self) -> dict[str, Any]:
        """Fields of `AnalysisSettings`."""
        data, is_new_layout = self.cleaned_data, self._changes(*_LAYOUT)
        options = ReadOptions(
            override_rate=data["rate_hz"] is not None
            and (self.options.override_rate or self._changes("rate_hz")),
            alignment=data.get("alignment", ""),
            names={} if is_new_layout else self._texts("name"),
            units={} if is_new_layout else self._texts("unit"),
            **{name: data[name] for name in _LAYOUT},
        )
        chosen = {"rate_hz": data["rate_hz"], "read_options": options.to_json()}
        if is_new_layout or self._changes("rate_hz", "alignment"):
            chosen |= {"excluded": (), "moved_marks": ()}  # their times no longer apply
        return chosen | ({"roles": self._roles_by_name()} if is_new_layout else {})

    def _changes(self, *names: str) -> bool:
        return bool(set(names) & set(self.changed_data))

    def _texts(self, key: str) -> dict[str, str]:
        """The names or the units that differ from those in the file."""
        texts = dict(getattr(self.options, f"{key}s"))
        for index, channel in enumerate(self.channels):
            texts.pop(channel["label_in_file"], None)
            if (text := self.cleaned_data.get(f"{key}_{index}")) not in (
                "",
                None,
                channel[f"{key}_in_file"],
            ):
                texts[channel["label_in_file"]] = text
        return texts

    def _roles_by_name(self) -> dict[str, Any]:
        """A channel that was chosen by its position may be another one in the new layout."""
        return {
            role: chosen
            for role, chosen in self.current.roles.items()
            if isinstance(chosen, str)
            or (not isinstance(chosen, int) and all(isinstance(each, str) for each in chosen))
        }
