import pytest

from studies.counting import counted
from tests.fixtures import PASSWORD, make_team

pytestmark = pytest.mark.browser


def type_reading(page, step, sbp, dbp):
    """By keyboard alone: the first field has the focus."""
    page.get_by_role("button", name=f"Save {step}").wait_for()
    page.locator("[name=sbp]:focus").wait_for()
    for value, key in ((sbp, "Tab"), (dbp, "Enter")):
        page.keyboard.type(str(value))
        page.keyboard.press(key)
    page.get_by_text(f"{step} is saved").wait_for()


def test_two_observers_repeat_a_disagreement_without_seeing_each_other(live_server, open_page):
    team = make_team()
    session = team.session(
        observer_a=team.member("a", "technician"), observer_b=team.member("b", "technician")
    )
    a, b, supervisor = (
        open_page(live_server.url, name, PASSWORD) for name in ("a", "b", "technician")
    )
    for page in (a, b, supervisor):
        page.goto(session.get_absolute_url())
    supervisor.get_by_text("Waiting for the observers").wait_for()

    b.fill("[name=sbp]", "15")
    type_reading(a, "R0", 142, 88)
    a.get_by_text("Waiting for the other observer").wait_for()
    b.get_by_text("Waiting for B").wait_for()
    assert b.input_value("[name=sbp]") == "15", "the other's save must not clear this form"
    b.fill("[name=sbp]", "")
    type_reading(b, "R0", 150, 86)

    for page in (a, b):
        page.get_by_text("Repeat R0 before going on").wait_for()
    assert "150/86" not in a.content() and "142/88" not in b.content()
    a.reload()
    b.reload()
    type_reading(a, "R0", 146, 88)
    type_reading(b, "R0", 148, 86)

    supervisor.get_by_role("button", name="Save T0").wait_for()
    assert supervisor.get_by_role("timer").inner_text().startswith("Rest ")
    type_reading(supervisor, "T0", 155, 91)
    a.get_by_role("button", name="Save R1").wait_for()
    assert "155/91" not in a.content()
    assert [each.values["sbp"] for each in counted(session.readings.all())] == [146, 148, 155]
