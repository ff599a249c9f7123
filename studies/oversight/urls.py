from django.urls import path

from common.routes import in_study, study_routes
from studies.oversight import api, views

urlpatterns = [
    in_study(
        path(
            "subjects/<int:pk>/query/", views.new_query, {"on_reading": False}, name="subject-query"
        ),
        path(
            "readings/<int:pk>/query/", views.new_query, {"on_reading": True}, name="reading-query"
        ),
        path("incidents/", views.incident_list, name="incidents"),
        path("incidents/new/", views.new_incident, name="incident-new"),
        path("incidents/<int:pk>/", views.incident, name="incident"),
        path("incidents/<int:pk>/correct/", views.correct_incident, name="incident-correct"),
        path("incidents/<int:pk>/acknowledge/", views.acknowledge, name="incident-acknowledge"),
        path("queries/", views.query_list, name="queries"),
        path("queries/<int:pk>/", views.query, name="query"),
        path("queries/<int:pk>/answer/", views.answer_query, name="query-answer"),
        path("queries/<int:pk>/close/", views.close_query, name="query-close"),
        path("queries/<int:pk>/reopen/", views.reopen_query, name="query-reopen"),
    ),
]

api_urlpatterns = [
    *study_routes(
        ("incidents", api.IncidentsViewSet, "incident"), ("queries", api.QueriesViewSet, "query")
    ),
]
