from django.urls import path

from common.routes import in_study, study_routes
from studies.subjects import api, views

urlpatterns = [
    in_study(
        path("subjects/", views.subject_list, name="subjects"),
        path("subjects/new/", views.new_subject, name="subject-new"),
        path("subjects/<int:pk>/", views.subject, name="subject"),
        path("subjects/<int:pk>/correct/", views.correct_subject, name="subject-correct"),
        path("subjects/<int:pk>/consents/new/", views.new_consent, name="consent-new"),
        path(
            "subjects/<int:pk>/consents/<int:consent_id>/",
            views.correct_consent,
            name="consent-correct",
        ),
        path("subjects/<int:pk>/withdraw/", views.withdraw, name="subject-withdraw"),
        path("subjects/<int:pk>/withdraw/undo/", views.undo_withdrawal, name="subject-reinstate"),
        path("subjects/<int:pk>/move/", views.move, name="subject-move"),
        path(
            "subjects/<int:pk>/exclude/",
            views.set_exclusion,
            {"excluded": True},
            name="subject-exclude",
        ),
        path(
            "subjects/<int:pk>/include/",
            views.set_exclusion,
            {"excluded": False},
            name="subject-include",
        ),
    ),
]

api_urlpatterns = [
    *study_routes(("subjects", api.SubjectsViewSet, "subject")),
]
