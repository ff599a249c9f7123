from studies.case_report_forms.answers import save_answers
from studies.case_report_forms.services import add_field, add_standard_fields, current_fields

FIXED = {"field_name": "medication"}
SITE_BOUND = ("answers",)


def add_rows(team, session, text, site_text):
    user, study = team.coordinator, team.study
    add_standard_fields(user, study, ["medication", "comments"], text)
    choice = {"name": "kind_of", "label": text, "kind": "choice", "choices": [text, "Other"]}
    add_field(user, study, choice | {"help": text, "is_subgroup": True}, text)
    save_answers(user, session.subject, {"medication": [{"drug": site_text}], "kind_of": text})
    save_answers(user, session, {"comments": site_text})
    return {"answers": session.answers.get()}


def add_secrets(team, session, text):
    if not current_fields(team.study):
        add_standard_fields(team.coordinator, team.study, ["medication", "comments"], "Needed")
    save_answers(team.coordinator, session.subject, {"medication": [{"drug": text}]})
    save_answers(team.coordinator, session, {"comments": text})
    return {"answers": session.answers.get()}
