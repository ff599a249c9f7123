"""The forms of a continuous session."""

from typing import Any

from django import forms

from common.forms import reason_field
from processing.models import Recording, Series, SeriesStretch
from processing.series.alignment import MAX_DRIFT_PPM, METHODS
from processing.series.epochs import EPOCH_RANGE_S, STAMPS
from processing.series.options import SOURCES, TIME_UNITS
from processing.series.pairing import MAX_CALIBRATION_S, PLANNED_ALIGNMENTS
from processing.uploads.forms import FilesField
from studies.models import Session
from studies.setup.forms import AMENDMENT_REASONS

OFFSET_REASONS = ("Matched at a marker", "Matched by eye on the heart rate", "Known clock error")
EXCLUSION_REASONS = ("Blood was drawn from the line", "Reference disconnected", "Transducer moved")
VOID_REASONS = ("Wrong subject", "Wrong device", "Wrong file")
UNMARKING_REASONS = ("Wrong times", "Wrong name", "Marked by mistake")
_AUTOMATIC = ("", "Detect from the file")


def _choice(label: str, choices: Any, help_text: str = "") -> forms.ChoiceField:
    options = [_AUTOMATIC, *choices]
    return forms.ChoiceField(label=label, choices=options, required=False, help_text=help_text)


def _text(label: str, help_text: str = "") -> forms.CharField:
    return forms.CharField(label=label, max_length=200, required=False, help_text=help_text)


class SeriesUploadForm(forms.Form):
    files = FilesField(  # type: ignore[assignment]
        label="Files",
        required=False,
        help_text="The device's export, or a recording. Choose both files of a WFDB record.",
    )
    same_files_as = forms.ChoiceField(label="Or an earlier upload", required=False)
    source = _choice("Kind of series", SOURCES.items())
    channel = _text(
        "Channel or column",
        "Only if the file has several that could be meant. For several columns, write "
        "sbp=Sys, dbp=Dia.",
    )
    reason = reason_field(
        choices=VOID_REASONS,
        required=False,
        help_text="Needed to replace a series. It is disclosed in the report.",
    )
    is_simulated = forms.BooleanField(label="Simulated data", required=False)
    rate_hz = forms.FloatField(
        label="Sampling rate (Hz)",
        required=False,
        min_value=0.001,
        max_value=1e6,
        help_text="For a recording that does not state it.",
    )
    time_column = _text("Column of times")
    time_unit = _choice("Unit of the times", ((unit, unit) for unit in TIME_UNITS))
    decimal = _choice("Decimal mark", (("point", "Point"), ("comma", "Comma")))
    dates = _choice("Order of dates", (("day-first", "Day first"), ("month-first", "Month first")))
    sheet = _text("Sheet of a workbook")
    missing = _text("Codes for a missing value", "For example 999.")

    RARE = ("rate_hz", "time_column", "time_unit", "decimal", "dates", "sheet", "missing")

    def __init__(self, session: Session, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        series = {each.input_sha256: each for each in session.series.all()}
        self.earlier: dict[str, Series | Recording] = {
            **{f"series-{each.input_sha256}": each for each in series.values()},
            **{f"recording-{each.pk}": each for each in session.recordings.all()},
        }
        names = [(key, each.name) for key, each in self.earlier.items()]
        self.fields["same_files_as"].choices = [("", "No"), *names]  # type: ignore[attr-defined]
        if not names:
            del self.fields["same_files_as"]
            self.fields["files"].required = True

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        data["files"] = [file for file in data.get("files", ()) if file]
        earlier = self.earlier.get(data.get("same_files_as", ""))
        return data | {"same_files_as": None if data["files"] else earlier}


class AlignmentForm(forms.Form):
    method = forms.ChoiceField(choices=METHODS.items(), widget=forms.HiddenInput, initial="manual")
    offset_s = forms.FloatField(
        label="Offset (s)",
        required=False,
        help_text="It is added to the test device's times. The plots follow as you type.",
    )
    drift_ppm = forms.FloatField(
        label="Drift (ppm)",
        required=False,
        min_value=-MAX_DRIFT_PPM,
        max_value=MAX_DRIFT_PPM,
        help_text="The offset grows by this many microseconds every second.",
    )
    reason = reason_field(
        choices=OFFSET_REASONS, required=False, help_text="It is disclosed in the report."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in ("offset_s", "reason"):
            self.fields[name].required = self.data.get("method", "manual") == "manual"


class StretchForm(forms.Form):
    kind = forms.ChoiceField(
        label="Mark it as",
        choices=[("phase", "A phase or activity"), ("excluded", "Excluded from the analysis")],
        initial=SeriesStretch.Kind.PHASE,
        widget=forms.RadioSelect,
    )
    start_s = forms.FloatField(label="From (s)")
    end_s = forms.FloatField(label="To (s)")
    label = forms.CharField(
        label="Name of the phase", max_length=100, required=False, help_text="For example: walking."
    )
    reason = reason_field(
        "Reason",
        EXCLUSION_REASONS,
        required=False,
        help_text="An exclusion needs one. It is disclosed in the report.",
    )


class SeriesPlanForm(forms.Form):
    epoch_s = forms.FloatField(
        label="Length of an epoch (s)",
        min_value=EPOCH_RANGE_S[0],
        max_value=EPOCH_RANGE_S[1],
        help_text="Each pair is the two devices' means over one epoch. Use the test device's "
        "output period, which is usually 5 to 10 s.",
    )
    alignment = forms.ChoiceField(
        label="Alignment",
        choices=[(key, METHODS[key]) for key in PLANNED_ALIGNMENTS],
        help_text="An estimate needs beat times or a heart rate from both devices.",
    )
    stamp = forms.ChoiceField(
        label="The time of an exported value marks",
        choices=[("", "The start of its period, or the middle of a cuff reading"), *STAMPS.items()],
        required=False,
    )
    calibration_s = forms.FloatField(
        label="Calibration period (s)",
        min_value=0,
        max_value=MAX_CALIBRATION_S,
        help_text="This much time from the test device's start calibrates it and its baseline, "
        "and forms no pairs. Enter 0 for none.",
    )
    reason = reason_field("Reason for change", AMENDMENT_REASONS)
    fingerprint = forms.CharField(widget=forms.HiddenInput)


class OverlayForm(forms.Form):
    """The span to draw, and an offset to try out."""

    start_s = forms.FloatField(min_value=-1e10, max_value=1e10)
    end_s = forms.FloatField(min_value=-1e10, max_value=1e10)
    offset_s = forms.FloatField(required=False)
    drift_ppm = forms.FloatField(required=False)
