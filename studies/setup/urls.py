from django.urls import path

from common.routes import in_study, study_routes, viewset_routes
from studies.setup import api, overview, protocol_views, views

urlpatterns = [
    path("", views.home, name="home"),
    path("studies/new/", views.new_study, name="study-new"),
    in_study(
        path("", overview.overview, name="study"),
        path("details/", views.edit_study, name="study-edit"),
        path("details/real-study/", views.unmark_training, name="study-unmark"),
        path("protocol/", protocol_views.protocol, name="protocol"),
        path("protocol/<int:version>/", protocol_views.protocol, name="protocol-version"),
        path("protocol/edit/", protocol_views.edit_protocol, name="protocol-edit"),
        path(
            "protocol/consent-forms/new/", protocol_views.new_consent_form, name="consent-form-new"
        ),
    ),
]

api_urlpatterns = [
    *viewset_routes(("studies", api.StudiesViewSet, "study")),
    *study_routes(
        ("protocols", api.ProtocolsViewSet, "protocol"),
        ("consent-forms", api.ConsentFormsViewSet, "consent-form"),
    ),
]
