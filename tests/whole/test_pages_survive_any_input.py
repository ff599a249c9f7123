"""Whatever the forms and the API accept, every page still opens."""

import pytest

from studies.case_report_forms.services import add_standard_fields
from studies.case_report_forms.standard_fields import STANDARD_FIELDS
from studies.equipment.services import add_cuff
from studies.exports.services import KINDS, export_study
from studies.models import Subject
from tests.fixtures import make_team
from tests.validation.studies import sequence, visit
from tests.whole.random_user import RandomUser

pytestmark = pytest.mark.django_db

CASES = [
    ("iso", 1),
    pytest.param("artery", 2, marks=pytest.mark.fuzz),
    pytest.param("bhs", 3, marks=pytest.mark.fuzz),
]
OPENED_FOR_EVERY_ROW = ("subject", "session", "result")


def pages_that_fail(user):
    rows = user.rows()
    for route in user.routes:
        if "draft" in route.name:  # Typesetting a report is slow, and has its own tests.
            continue
        paths = user.paths(route, rows)
        for path in paths if route.name in OPENED_FOR_EVERY_ROW else paths[-1:]:
            status = (user.api if route.is_api else user.pages).get(path).status_code
            if status == 409 or status >= 500:
                yield path, status


@pytest.mark.parametrize(("template", "seed"), CASES)
def test_every_page_opens_after_extreme_input(template, seed):
    team = make_team(template)
    add_cuff(team.coordinator, team.test, "Adult", 22, 42)
    add_standard_fields(team.coordinator, team.study, STANDARD_FIELDS)
    user = RandomUser(team, seed)
    for _ in range(4):
        user.measure_a_subject()
    routes = user.form_routes()
    for route in user.random.sample(routes, len(routes)):
        user.fill_in(route)
    assert {"api:subjects", "api:sessions"} <= user.saved and len(user.saved) > 15
    assert not list(pages_that_fail(user))
    for kind in KINDS:
        assert export_study(team.coordinator, team.study, kind).content


def test_a_stored_swap_of_height_and_weight_takes_down_no_page(team):
    user = RandomUser(team, 0)
    visit(team, team.enrol(height_cm=70, weight_kg=175), sequence(120, 80, [1, 2, 3]))
    team.enrol("another")
    for page in ("subjects/", "recruitment/", "results/"):
        assert user.pages.get(f"/studies/{team.study.pk}/{page}", follow=True).status_code == 200
    first, second = (user.pages.get(s.get_absolute_url()) for s in Subject.objects.order_by("pk"))
    assert "Check that they are not swapped" in first.text and second.status_code == 200
