from django.urls import reverse

from studies.case_report_forms.answers import save_answers, stored_answers
from studies.case_report_forms.services import current_fields, edit_field
from studies.models import Subject
from tests.fixtures import api_for, client_for


def url(team, name, *more):
    return reverse(name, args=[team.study.pk, *more])


def values(owner):
    return {name: answer.value for name, answer in stored_answers(owner).items()}


def as_shown(response):
    """What a browser would send if nothing on the form were changed."""
    return {f.name: f.value() for f in response.context["form"] if f.value() not in (None, False)}


def test_settings_of_another_type_are_dropped(team):
    typed = {"label": "Smoker", "kind": "yes_no", "level": "subject", "unit": "cm", "choices": "a"}
    assert client_for(team.coordinator).post(url(team, "form-field-new"), typed).status_code == 302
    assert [field.to_json() for field in current_fields(team.study)] == [
        {"name": "smoker", "label": "Smoker", "kind": "yes_no"}
    ]


def test_a_columns_choices_are_not_dropped_for_want_of_its_type(team):
    typed = {"label": "Implants", "kind": "rows", "level": "subject", "column_0_label": "Side"}
    typed |= {"column_0_kind": "text", "column_0_choices": "Left; Right"}
    client, page = client_for(team.coordinator), url(team, "form-field-new")
    assert "Set the type to “Single choice”" in client.post(page, typed).text
    client.post(page, typed | {"column_0_kind": "choice"})
    assert current_fields(team.study)[0].columns[0].choices == ("Left", "Right")


def test_saving_a_field_unchanged_changes_nothing(form_team):
    client, before = client_for(form_team.coordinator), current_fields(form_team.study)
    for field in before:
        page = url(form_team, "form-field-edit", field.name)
        assert client.post(page, as_shown(client.get(page))).status_code == 302
    assert current_fields(form_team.study) == before


def test_a_renamed_column_keeps_its_answers(form_team):
    client = client_for(form_team.coordinator)
    save_answers(form_team.coordinator, form_team.enrol(), {"medication": [{"drug": "Ramipril"}]})
    page = url(form_team, "form-field-edit", "medication")
    client.post(page, as_shown(client.get(page)) | {"column_0_label": "Generic name"})
    column = current_fields(form_team.study)[1].columns[0]
    assert (column.name, column.label) == ("drug", "Generic name")


def test_each_protocol_version_shows_its_own_fields(form_team):
    form_team.session()
    edit_field(form_team.coordinator, form_team.study, "waist", {"minimum": 50}, "Amendment")
    client = client_for(form_team.monitor)
    first, second = (client.get(url(form_team, "protocol-version", n)).text for n in (1, 2))
    assert "40 to 200 cm" in first and "50 to 200 cm" in second


def test_a_sessions_fields_are_asked_when_it_opens(form_team):
    subject = form_team.enrol()
    page = url(form_team, "session-new", subject.pk)
    client_for(form_team.technician).post(page, {"answer_arm_used": "Right"})
    assert values(subject.sessions.get()) == {"arm_used": "Right"}


def test_enrolment_saves_the_subject_and_the_answers_or_neither(form_team):
    edit_field(form_team.coordinator, form_team.study, "skin_tone", {"is_required": True})
    client, page = client_for(form_team.coordinator), url(form_team, "subject-new")
    criteria = form_team.study.current_protocol().definition.criteria
    typed = {"code": "S1", "sex": "F", "age": 44, "answer_waist": "1,250"}
    typed |= {f"criterion_{index}": "yes" for index in range(len(criteria))}
    typed |= {"answer_medication-2-drug": "Ramipril", "answer_medication-2-dose": "2,5"}
    refused = client.post(page, typed).text
    assert "Enter 1250 or 1.250" in refused and 'value="Ramipril"' in refused
    typed["answer_waist"] = "80"
    asked = client.post(page, typed).context["form"].confirmation
    assert asked.warnings == ["“Skin tone (Fitzpatrick type)” is required, but has no answer."]
    assert not Subject.objects.exists()
    assert "Missing" in client.post(page, typed | {"confirmed": asked.digest}, follow=True).text
    medication = [{"drug": "Ramipril", "dose": 2.5}]
    assert values(Subject.objects.get()) == {"medication": medication, "waist": 80}


def test_fields_and_answers_over_the_api(team):
    api, session = api_for(team.coordinator), team.session()
    field = {"label": "Room temperature", "kind": "number", "unit": "°C", "level": "session"}
    assert api.post(url(team, "api:form-fields"), field, "json").status_code == 400
    made = api.post(url(team, "api:form-fields"), field | {"reason": "Omitted"}, "json")
    assert (made.status_code, made.data["name"]) == (201, "room_temperature")
    one = url(team, "api:form-field", "room_temperature")
    assert api.patch(one, {"maximum": 40, "reason": "Omitted"}, "json").data["unit"] == "°C"
    answers = url(team, "api:session-answers", session.pk)
    assert api.patch(answers, {"answers": {"room_temperature": 41}}, "json").status_code == 400
    saved = api.patch(answers, {"answers": {"room_temperature": 0}}, "json").data
    assert saved == {"answers": {"room_temperature": 0}, "revision": 1}
    stale = {"answers": {"room_temperature": 21}, "reason": "Typing error", "revision": 0}
    assert api.patch(answers, stale, "json").status_code == 409
    listed = api.get(url(team, "api:answer-list"), {"session": session.pk}).data["results"]
    assert [row["value"] for row in listed] == [0]
    assert "value:</span> 0" in client_for(team.monitor).get(session.get_absolute_url()).text
