import pytest

from studies.case_report_forms.services import add_field, add_standard_fields
from studies.case_report_forms.standard_fields import STANDARD_FIELDS

WAIST = {"label": "Waist", "kind": "number", "unit": "cm", "minimum": 40, "maximum": 200}


@pytest.fixture
def form_team(team):
    """A study with every predefined field, a number and a date."""
    add_standard_fields(team.coordinator, team.study, STANDARD_FIELDS)
    add_field(team.coordinator, team.study, WAIST)
    add_field(team.coordinator, team.study, {"label": "Diagnosed on", "kind": "date"})
    return team
