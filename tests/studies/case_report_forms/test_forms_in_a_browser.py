import pytest

from studies.case_report_forms.answers import stored_answers
from studies.models import Subject
from tests.fixtures import PASSWORD, make_team
from tests.whole.page_checks import page_problems

pytestmark = pytest.mark.browser


def test_a_coordinator_defines_fields_and_fills_them_in_at_enrolment(live_server, open_page):
    team = make_team()
    page = open_page(live_server.url, "coordinator", PASSWORD)
    page.goto(team.study.get_absolute_url())
    page.get_by_role("link", name="Case report form").click()
    for title in ("Medication:", "Race and ethnicity:", "Arm used:"):
        page.get_by_label(title).check()
    page.get_by_role("button", name="Add the chosen fields").click()
    page.get_by_text("The fields have been added.").wait_for()

    page.get_by_role("link", name="Add a field").click()
    page.fill("[name=label]", "Waist")
    page.select_option("[name=kind]", "rows")
    page.get_by_label("Column 3, label").wait_for()
    assert page.locator("[name=unit]").is_hidden()
    assert not page_problems(page, "form-field")
    page.select_option("[name=kind]", "number")
    for name, value in {"unit": "cm", "minimum": "40", "maximum": "200"}.items():
        page.fill(f"[name={name}]", value)
    page.get_by_role("button", name="Save").click()
    page.get_by_text("40 to 200 cm").wait_for()
    assert not page_problems(page, "form-fields")

    page.goto(f"/studies/{team.study.pk}/subjects/new/")
    page.select_option("[name=sex]", "F")
    page.fill("[name=age]", "44")
    for index in (1, 2):
        page.check(f"[name=criterion_{index}][value=yes]")
    page.get_by_label("Medication, row 1, Drug").fill("Ramipril")
    page.get_by_role("button", name="Add a row to Medication").click()
    page.keyboard.type("Amlodipine")
    page.reload()
    assert page.get_by_label("Medication, row 2, Drug").is_visible(), "the draft is restored"
    page.get_by_label("Waist (cm)").fill("8")
    page.get_by_role("button", name="Save").click()
    page.get_by_text("8 is outside the range (40 to 200 cm).").wait_for()
    assert not page_problems(page, "form-enrolment")
    page.get_by_label("Waist (cm)").fill("80")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("heading", name="Subject 001").wait_for()
    assert not page_problems(page, "form-subject")
    assert {name: each.value for name, each in stored_answers(Subject.objects.get()).items()} == {
        "medication": [{"drug": "Ramipril"}, {"drug": "Amlodipine"}],
        "waist": 80,
    }
