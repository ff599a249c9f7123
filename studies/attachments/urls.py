from django.urls import path

from common.routes import in_study, study_routes
from studies.attachments import api, views

urlpatterns = [
    in_study(
        path("attachments/", views.attachment_list, name="attachments"),
        path("attachments/dossier/", views.choose_for_dossier, name="attachments-dossier"),
        path("attachments/<int:pk>/", views.attachment, name="attachment"),
        path("attachments/<int:pk>/download/", views.download, name="attachment-download"),
        path("attachments/<int:pk>/void/", views.void, name="attachment-void"),
        path("attach/", views.attach_to_study, name="study-attach"),
        path("devices/<int:pk>/attach/", views.attach_to_device, name="device-attach"),
        path("subjects/<int:pk>/attach/", views.attach_to_subject, name="subject-attach"),
        path("sessions/<int:pk>/attach/", views.attach_to_session, name="session-attach"),
    ),
]

api_urlpatterns = study_routes(("attachments", api.AttachmentsViewSet, "attachment"))
