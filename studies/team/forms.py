"""The form for a member's roles and site."""

from typing import Any

from django import forms

from audit.models import User
from common.forms import reason_field
from studies.models import Site, Study
from studies.roles import Role


class MemberForm(forms.Form):
    """Adds a member, or with `member` among its initial values changes one."""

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
            self.fields["reason"] = reason_field()
            self.fields["revision"] = forms.IntegerField(widget=forms.HiddenInput)

    def clean_person(self) -> User:
        name = self.cleaned_data["person"]
        if person := User.objects.filter(username=name).first():
            return person
        raise forms.ValidationError(f"No account is named {name}. Invite them first.")
