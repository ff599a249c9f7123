from django.urls import path

from common.routes import in_study
from validation.disclosure import api, views

urlpatterns = [in_study(path("changes/", views.changes, name="changes"))]

api_urlpatterns = [in_study(path("disclosure/", api.DisclosureView.as_view(), name="disclosure"))]
