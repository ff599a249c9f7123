from collections.abc import Mapping
from functools import partial
from typing import Any

from django import forms

from audit.models import User
from studies import times
from studies.access import Access
from studies.case_report_forms import answers, importing, views
from studies.case_report_forms.definition import SESSION, SUBJECT
from studies.case_report_forms.inputs import answer_inputs, answers_in, missing_answers
from studies.case_report_forms.services import current_fields
from studies.extensions import Tab, panels, tabs
from studies.form_extensions import FormExtension, session_fields, subject_fields
from studies.imports.hooks import ColumnHandler, column_handlers
from studies.roles import Role


def register() -> None:
    tabs.append(Tab("Case report form", "form-fields", "Set up", 15, roles=(Role.COORDINATOR,)))
    for page in ("protocol", "earlier-protocol"):
        panels[page].append(views.fields_panel)
    for level in (SUBJECT, SESSION):
        panels[level].insert(0, views.answers_panel)
    subject_fields.append(FormExtension(partial(_unanswered, SUBJECT), _save, missing_answers))
    session_fields.append(FormExtension(partial(_unanswered, SESSION), _save, missing_answers))
    column_handlers.append(
        ColumnHandler("form", "Case report form", importing.importable_fields, importing.plan)
    )


def _unanswered(
    level: str, access: Access, owner: answers.Owner | None
) -> Mapping[str, forms.Field]:
    """Editing an answer needs a reason, so that is left to the form's own page."""
    stored = answers.stored_answers(owner) if owner else {}
    fields = [field for field in current_fields(access.study, level) if field.name not in stored]
    # The site may not be chosen yet. Saving checks a date again, against the site's own day.
    return answer_inputs(fields, max(map(times.today, access.sites())), {}) if fields else {}


def _save(user: User, owner: answers.Owner, cleaned_data: dict[str, Any]) -> None:
    given = {name: value for name, value in answers_in(cleaned_data).items() if value is not None}
    answers.save_answers(user, owner, given)
