"""Uploading one recording, or many."""

from typing import Any

from django import forms

from common.forms import reason_field
from processing.analyses.forms import method_field, rate_field
from processing.recordings.forms import alignment_field
from studies.access import Access
from studies.models import Session
from studies.protocols.definition import TEST
from studies.sessions.progress import Slot, progress_of


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = _FilesInput

    def __init__(self, **options: Any) -> None:
        # The service names an empty file; Django's own message would not.
        super().__init__(allow_empty_file=True, **options)

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        clean_one = super().clean
        return [clean_one(each) for each in data or [None]]


def _simulated_field() -> forms.BooleanField:
    return forms.BooleanField(label="Simulated data", required=False)


class UploadForm(forms.Form):
    files: Any = FilesField(
        label="File",
        help_text="CSV, EDF, WAV, WFDB, MAT and others, up to 2 GB. Choose several files if they "
        "belong to one measurement, such as a .hea file with its .dat file, or the carotid and "
        "femoral recordings of one PWV. The next page shows how they were read.",
    )
    slot = forms.ChoiceField(label="Step and device")
    repeat_reason = reason_field(
        "Reason for repeating the step",
        ("Poor signal", "The sensor slipped", "The subject moved or talked", "Device error"),
        required=False,
        help_text="Needed if the step already has a reading. The report lists every repeat. It "
        "replaces a valid reading only if the next step has not been measured yet.",
    )
    reuse_reason = reason_field(
        "Reason for using a file again",
        ("One recording gives both the reference and the test reading",),
        required=False,
        help_text="Needed if the file was already uploaded for another step.",
    )
    method = method_field("As in the protocol")
    rate_hz = rate_field()
    alignment = alignment_field()
    is_simulated = _simulated_field()

    def __init__(
        self, data: Any, files: Any, access: Access, session: Session, wanted: tuple[str, str]
    ) -> None:
        super().__init__(data, files)
        progress = progress_of(session)
        self.slots = {_key(slot): slot for slot in progress.slots}
        step, device = wanted
        first = next(
            (s for s in progress.slots if s.step.name == step and device in ("", str(s.device.pk))),
            None,
        ) or next((s for s in progress.outstanding if s.step.role == TEST), None)
        self.initial["slot"] = first and _key(first)
        choices = [(key, _label(slot)) for key, slot in self.slots.items()]
        self.fields["slot"].choices = choices if first else [("", "Choose"), *choices]  # type: ignore[attr-defined]
        units = access.units()
        if len(units) > len({unit.model_id for unit in units}):
            self.fields["unit"] = _UnitField(
                units, required=False, empty_label="The same as before"
            )

    def sections(self) -> tuple[list[forms.BoundField], list[forms.BoundField]]:
        """The fields in view, and those under "More options"."""
        slot = self.slots.get(self["slot"].value())
        shown = {"slot", "unit", *self.errors}
        if slot and slot.current:
            shown.add("repeat_reason")
        fields = [field for field in self if field.name != "files"]
        return (
            [field for field in fields if field.name in shown or field.value()],
            [field for field in fields if not (field.name in shown or field.value())],
        )

    def arguments(self) -> dict[str, Any]:
        """For `accept_recording`. An empty field keeps the protocol's setting."""
        data = {name: value for name, value in self.cleaned_data.items() if value not in ("", None)}
        slot = self.slots[data.pop("slot")]
        if alignment := data.pop("alignment", ""):
            data["read_options"] = {"alignment": alignment}
        return data | {"step": slot.step.name, "device": slot.device}


class _UnitField(forms.ModelChoiceField):
    def label_from_instance(self, unit: Any) -> str:
        return f"{unit.model}, {unit}"


def _key(slot: Slot) -> str:
    return f"{slot.step.name}-{slot.device.pk}"


def _label(slot: Slot) -> str:
    return f"{slot.step.name}: {slot.device}{' (done)' if slot.state == 'done' else ''}"


class BatchForm(forms.Form):
    files: Any = FilesField(label="Files", help_text="Up to 500 files and 4 GB at a time.")
    is_simulated = _simulated_field()

    def __init__(self, data: Any, files: Any, access: Access) -> None:
        super().__init__(data, files)
        devices = access.devices().filter(role=TEST)
        if len(devices) > 1:
            self.fields["test_device"] = forms.ModelChoiceField(devices, label="Test device")
