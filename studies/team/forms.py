"""Forms for members and sites."""

from typing import Any

from django import forms
from django.conf import settings

from audit.models import User
from common.forms import CorrectionForm, paragraph, reason_field
from studies.models import Site, Study
from studies.roles import Role
from studies.team.time_zones import zone_names

MEMBER_REASONS = ("Change of duties", "Left the study team", "Wrong role or site chosen")


def address_field(label: str = "Address") -> forms.CharField:
    return forms.CharField(label=label, max_length=500, required=False, widget=paragraph(2))


class TimeZoneForm(forms.Form):
    time_zone = forms.ChoiceField(
        choices=lambda: [(name, name.replace("_", " ")) for name in zone_names()],
        initial=lambda: settings.TIME_ZONE,
        required=False,
        help_text="Times at this site are entered and shown in this zone.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["time_zone"].always_has_value = True  # type: ignore[attr-defined]
        is_blank = not self.is_bound and "time_zone" not in self.initial
        self.fields["time_zone"].widget.attrs |= {
            "data-suggest-zone": "select" if is_blank else "offer"
        }

    def clean_time_zone(self) -> str:
        return self.cleaned_data["time_zone"] or self["time_zone"].initial


class SiteForm(TimeZoneForm):
    name = forms.CharField(max_length=100)
    address = address_field()
    field_order = ["name", "time_zone", "address"]


class SiteEditForm(SiteForm, CorrectionForm):
    reasons = ("Typing error", "Time zone was not set", "The site moved or was renamed")


class MemberForm(forms.Form):
    """Adds a member or, if it has initial values, edits one."""

    person = forms.CharField(label="User name", max_length=150)
    site = forms.ModelChoiceField(Site.objects.none(), required=False, empty_label="All sites")
    roles = forms.MultipleChoiceField(choices=Role, widget=forms.CheckboxSelectMultiple)

    def __init__(self, *args: Any, study: Study, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["site"].queryset = study.sites.all()  # type: ignore[attr-defined]
        if self.initial:
            self.fields["person"].disabled = True
            self.fields["roles"].required = False
            self.fields["roles"].help_text = "With no role, they lose access to the study."
            self.fields["reason"] = reason_field("Reason for change", MEMBER_REASONS)
            self.fields["revision"] = forms.IntegerField(widget=forms.HiddenInput)

    def clean_person(self) -> User:
        name = self.cleaned_data["person"]
        if person := find_account(name):
            return person
        raise forms.ValidationError(
            f"No account has the user name {name}. Check the spelling, or ask an administrator "
            "to invite them."
        )


def find_account(username: str) -> User | None:
    """Tablets capitalise the first letter, so the case is ignored if no name matches exactly."""
    accounts = User.objects.filter(username__iexact=username)
    return accounts.filter(username=username).first() or accounts.first()
