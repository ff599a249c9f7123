"""The forms for attaching a file and for choosing the files of a dossier."""

from typing import Any

from django import forms
from django.db.models import QuerySet

from studies.attachments.services import MAX_BYTES, MAX_MEGABYTES, TOO_LARGE, Target
from studies.models import Attachment, Session, Study, StudyDevice, Subject

Kind = Attachment.Kind

_KINDS_OFFERED = {
    Study: (Kind.PROTOCOL, Kind.ETHICS_APPROVAL, Kind.CONSENT_FORM),
    StudyDevice: (Kind.CALIBRATION_CERTIFICATE, Kind.INSTRUCTIONS),
    Subject: (Kind.CONSENT_FORM, Kind.WORKSHEET),
    Session: (Kind.DISPLAY_PHOTO, Kind.WORKSHEET),
}

VOID_REASONS = (
    "Wrong file",
    "Attached to the wrong record",
    "Illegible",
    "Replaced by a newer version",
    "It identifies the subject",
)


class AttachForm(forms.Form):
    file = forms.FileField(
        max_length=255,
        help_text=f"Any type of file, up to {MAX_MEGABYTES} MB.",
        widget=forms.FileInput({"data-max-bytes": MAX_BYTES, "data-too-large": TOO_LARGE}),
    )
    description = forms.CharField(max_length=200, required=False)

    def __init__(self, target: Target, *args: Any) -> None:
        super().__init__(*args)
        kinds = (*_KINDS_OFFERED[type(target)], Kind.OTHER)
        self.fields["kind"] = forms.ChoiceField(
            label="Type", choices=[("", "Choose a type"), *((k.value, k.label) for k in kinds)]
        )
        self.order_fields(["file", "kind"])


class _AttachmentsField(forms.ModelMultipleChoiceField):
    def label_from_instance(self, row: Attachment) -> str:
        return f"{row.name} ({row.get_kind_display().lower()}; {row.target_label})"


class DossierForm(forms.Form):
    # A form with no box ticked would otherwise look the same as a request with no form in it.
    is_choice = forms.BooleanField(initial=True, widget=forms.HiddenInput)

    def __init__(self, candidates: QuerySet[Attachment], data: Any) -> None:
        super().__init__(data, initial={"chosen": candidates.filter(in_dossier=True)})
        self.fields["chosen"] = _AttachmentsField(
            candidates,
            label="Files to include",
            required=False,
            widget=forms.CheckboxSelectMultiple,
        )
