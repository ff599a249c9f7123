from django.urls import path

from common.routes import in_study
from studies.paper import views

urlpatterns = [
    in_study(
        path("subjects/<int:pk>/worksheet/", views.subject_worksheet, name="subject-worksheet"),
        path("subjects/<int:pk>/transcribe/", views.transcribe_visit, name="subject-transcribe"),
        path("sessions/<int:pk>/worksheet/", views.session_worksheet, name="session-worksheet"),
        path("sessions/<int:pk>/transcribe/", views.transcribe_session, name="session-transcribe"),
        path("sessions/<int:pk>/visit-date/", views.correct_visit_date, name="session-visit-date"),
    ),
]
