from django.urls import path

from common.routes import in_study, study_routes
from studies.case_report_forms import api, views

_FORM = "case-report-form"

urlpatterns = [
    in_study(
        path(f"{_FORM}/", views.field_list, name="form-fields"),
        path(f"{_FORM}/new/", views.edit_field, name="form-field-new"),
        path(f"{_FORM}/order/", views.reorder_fields, name="form-fields-order"),
        path(f"{_FORM}/fields/<slug:field_name>/", views.edit_field, name="form-field-edit"),
        path(
            f"{_FORM}/fields/<slug:field_name>/remove/",
            views.remove_field,
            name="form-field-remove",
        ),
        path("subjects/<int:pk>/answers/", views.subject_answers, name="subject-answers"),
        path("sessions/<int:pk>/answers/", views.session_answers, name="session-answers"),
    ),
]

api_urlpatterns = [
    in_study(
        path("form-fields/", api.FormFields.as_view(), name="form-fields"),
        path("form-fields/<slug:field_name>/", api.OneFormField.as_view(), name="form-field"),
        path(
            "standard-form-fields/", api.StandardFieldsView.as_view(), name="standard-form-fields"
        ),
        path("subjects/<int:pk>/answers/", api.SubjectAnswers.as_view(), name="subject-answers"),
        path("sessions/<int:pk>/answers/", api.SessionAnswers.as_view(), name="session-answers"),
    ),
    *study_routes(("answers", api.AnswersViewSet, "answer")),
]
