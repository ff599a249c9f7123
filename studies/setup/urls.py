from django.urls import path

from common.routes import in_study, study_routes, viewset_routes
from studies.setup import api, views

urlpatterns = [
    path("", views.home, name="home"),
    path("studies/new/", views.new_study, name="study-new"),
    in_study(
        path("", views.overview, name="study"),
        path("details/", views.edit_study, name="study-edit"),
        path("protocol/", views.protocol, name="protocol"),
        path("protocol/<int:version>/", views.protocol, name="protocol-version"),
        path("protocol/edit/", views.edit_protocol, name="protocol-edit"),
        path("protocol/consent-forms/new/", views.new_consent_form, name="consent-form-new"),
    ),
]

api_urlpatterns = [
    *viewset_routes(("studies", api.StudiesViewSet, "study")),
    *study_routes(
        ("protocols", api.ProtocolsViewSet, "protocol"),
        ("consent-forms", api.ConsentFormsViewSet, "consent-form"),
    ),
]
