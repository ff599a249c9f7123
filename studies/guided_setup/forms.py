"""The parts of the set-up pages. Each saves itself through the ordinary services."""

from typing import Any

from django import forms

from audit.accounts import services as account_services
from audit.models import User
from common.errors import FieldsError
from common.forms import DateInput, label_table_row
from studies.access import Access
from studies.equipment import services as equipment_services
from studies.equipment.forms import CuffForm, RegisterForm
from studies.models import StudyDevice
from studies.roles import Role
from studies.team import services as team_services
from studies.team.forms import find_account


class DeviceForm(RegisterForm):
    role = None  # type: ignore[assignment]
    performed_on = forms.DateField(label="Date of calibration", required=False, widget=DateInput)
    due_on = forms.DateField(label="Next calibration due", required=False, widget=DateInput)
    field_order = [
        "manufacturer", "name", "serial_number", "firmware_version", "performed_on", "due_on",
    ]  # fmt: skip

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        for given, other in (("performed_on", "due_on"), ("due_on", "performed_on")):
            if data.get(given) and not data.get(other) and other not in self.errors:
                self.add_error(other, "Enter both calibration dates, or neither.")
        return data

    def save(self, access: Access, role: str, data: dict[str, Any]) -> StudyDevice:
        dates = data.pop("performed_on"), data.pop("due_on")
        device = equipment_services.register_device(access.user, access.study, role=role, **data)
        if all(dates):
            unit = device.model.units.get()
            equipment_services.record_calibration(access.user, device, unit, *dates)
        return device


class CuffRowForm(CuffForm):  # type: ignore[valid-type, misc]
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        label_table_row(self)


class MemberRowForm(forms.Form):
    username = forms.CharField(
        label="User name",
        max_length=150,
        validators=[User.username_validator],
        widget=forms.TextInput({"autocapitalize": "none", "list": "accounts"}),
    )
    role = forms.ChoiceField(choices=[("", "Choose"), *Role.choices])
    first_name = forms.CharField(label="Given name", max_length=150, required=False)
    last_name = forms.CharField(label="Family name", max_length=150, required=False)
    email = forms.EmailField(label="Email address", max_length=254, required=False)

    def __init__(self, *args: Any, may_invite: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.may_invite = may_invite
        if not may_invite:
            for name in ("first_name", "last_name", "email"):
                del self.fields[name]
            del self.fields["username"].widget.attrs["list"]
        label_table_row(self)

    def save(self, access: Access, identity: dict[str, Any]) -> User | None:
        """Add the role, and return the account if it had to be created."""
        role = identity.pop("role")
        person, invited = find_account(identity["username"]), None
        if person is None:
            if not identity.get("last_name"):
                raise FieldsError({"username": self._unknown_name(identity["username"])})
            person = invited = account_services.invite(access.user, **identity)
        elif identity.get("last_name", "").casefold() not in ("", person.last_name.casefold()):
            problem = (
                f"This user name already belongs to {person}. Choose another for a new person."
            )
            raise FieldsError({"username": problem})
        member = access.study.members.filter(user=person).first()
        roles, site = (member.roles, member.site) if member else ([], None)
        if role not in roles:
            reason = "Role added during set-up" if member else ""
            team_services.set_member(
                access.user, access.study, person, [*roles, role], site, reason
            )
        return invited

    def _unknown_name(self, username: str) -> str:
        remedy = "enter a family name" if self.may_invite else "ask an administrator"
        return f"No account is named {username}. Check the spelling, or {remedy} to invite them."


CuffRows = forms.formset_factory(CuffRowForm, extra=4, max_num=20, validate_max=True)
MemberRows = forms.formset_factory(MemberRowForm, extra=5, max_num=20, validate_max=True)
