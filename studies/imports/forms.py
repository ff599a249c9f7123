"""The forms of the import page."""

from collections.abc import Mapping, Sequence
from typing import Any

from django import forms

from common.errors import InputError
from common.forms import DateInput
from studies.access import Access
from studies.imports.choices import Choices
from studies.imports.column_mapping import cell_patterns, map_in_order
from studies.protocols.definition import REFERENCE, TEST, Definition
from studies.tables import TableOptions
from studies.tables.options import OPTION_NAMES

_FROM_FILE = ("", "As the file shows")


class ChoicesForm(forms.Form):
    subject_code = forms.CharField(
        label="Subject code",
        max_length=40,
        required=False,
        help_text="Only for a file of one subject that has no subject column.",
    )
    consented_on = forms.DateField(
        label="Date of consent",
        required=False,
        widget=DateInput(),
        help_text="Used to enrol new subjects, unless a column gives each one's date.",
    )
    site: Any = forms.ModelChoiceField(None, label="Site of new subjects", required=False)
    device: Any = forms.ModelChoiceField(
        None, required=False, help_text="Only if the file does not say which device it is from."
    )
    dates = forms.ChoiceField(
        label="01/02/2025 means",
        required=False,
        choices=[_FROM_FILE, ("day-first", "1 February"), ("month-first", "January 2")],
    )
    decimal = forms.ChoiceField(
        label="Decimal mark",
        required=False,
        choices=[_FROM_FILE, ("point", "Point, as in 7.25"), ("comma", "Comma, as in 7,25")],
    )
    sex_codes = forms.CharField(
        label="Codes for sex", max_length=100, required=False, help_text="Such as 0=F, 1=M."
    )
    missing = forms.CharField(
        label="Codes for missing values", max_length=100, required=False, help_text="Such as 999."
    )
    header_rows = forms.CharField(
        max_length=20, required=False, help_text="The rows that name the columns, such as 3-4."
    )
    skip_rows = forms.CharField(
        label="Rows to leave out", max_length=500, required=False, help_text="Such as 14, 20-22."
    )
    keep_rows = forms.CharField(
        label="Rows to keep",
        max_length=500,
        required=False,
        help_text="Rows that are data although they look like a summary.",
    )
    sheet = forms.CharField(max_length=100, required=False, help_text="Its name in the workbook.")
    encoding = forms.CharField(max_length=40, required=False, help_text="Such as cp1250.")
    day = forms.DateField(label="Only readings of this day", required=False, widget=DateInput())
    new_session = forms.BooleanField(
        label="These readings are from a new session, not from one that is stored", required=False
    )
    keep_doubtful = forms.BooleanField(
        label="Keep measurements that the device marks as doubtful", required=False
    )

    def __init__(self, access: Access, data: Any) -> None:
        super().__init__(data)
        fields: Any = self.fields
        fields["site"].queryset = access.sites()
        fields["device"].queryset = access.devices()

    def clean(self) -> None:
        for name in OPTION_NAMES:
            try:
                TableOptions(**{name: self.cleaned_data.get(name, "")})
            except InputError as error:
                self.add_error(name, str(error))


class StepsForm(forms.Form):
    """Maps all the readings of a wide sheet at once, from the order of their columns."""

    prefix = "steps"
    use_required_attribute = False

    first = forms.ChoiceField(label="First column of readings")
    last = forms.ChoiceField(label="Last column of readings")
    step = forms.ChoiceField(label="First step")
    reference = forms.ChoiceField(label="Columns of each reference reading")
    test = forms.ChoiceField(label="Columns of each test reading")
    order = forms.ChoiceField(
        choices=[("measured", "As measured: R1, T1, R2..."), ("device", "All R steps, then all T")]
    )

    def __init__(self, definition: Definition, headers: Sequence[str], data: Any = None) -> None:
        super().__init__(data, initial={"last": headers[-1] if headers else ""})
        self.definition, self.headers = definition, list(headers)
        fields: Any = self.fields
        fields["first"].choices = fields["last"].choices = [(name, name) for name in headers]
        fields["step"].choices = [(step.name, step.name) for step in definition.steps]
        fields["reference"].choices = fields["test"].choices = cell_patterns(definition).items()
        if definition.two_observers:
            fields["reference"].help_text = "Observer A's columns come first, then observer B's."

    def applied_to(self, mapping: Mapping[str, str]) -> dict[str, str]:
        """The mapping, with the chosen run of columns set to consecutive steps."""
        if not self.is_valid():
            raise InputError("Choose the first and the last column of readings.")
        chosen = self.cleaned_data
        first, last = sorted(self.headers.index(chosen[end]) for end in ("first", "last"))
        run = self.headers[first : last + 1]
        measures = {role: chosen[role].split() for role in (REFERENCE, TEST)}
        by_device = chosen["order"] == "device"
        steps = map_in_order(
            run, self.definition, chosen["step"], measures, references_first=by_device
        )
        return {key: "" if header in run else header for key, header in mapping.items()} | steps


def choices_from(values: Mapping[str, Any], mapping: Mapping[str, str] | None) -> Choices:
    """From a form's or a serializer's values."""
    rest = dict(values)
    options = TableOptions(**{name: rest.pop(name, "") for name in OPTION_NAMES})
    return Choices(mapping, options, **rest)
