from django.urls import path

from common.routes import in_study, study_routes
from studies.sessions import api, views

urlpatterns = [
    in_study(
        path("subjects/<int:pk>/sessions/new/", views.new_session, name="session-new"),
        path("sessions/", views.session_list, name="sessions"),
        path("sessions/<int:pk>/", views.session, name="session"),
        path("sessions/<int:pk>/status/", views.session_status, name="session-status"),
        path("sessions/<int:pk>/correct/", views.correct_session, name="session-correct"),
        path("sessions/<int:pk>/close/", views.close_session, name="session-close"),
        path("sessions/<int:pk>/reopen/", views.reopen_session, name="session-reopen"),
    ),
]

api_urlpatterns = [
    *study_routes(("sessions", api.SessionsViewSet, "session")),
]
