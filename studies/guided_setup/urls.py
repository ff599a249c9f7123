from django.urls import path

from common.routes import in_study
from studies.guided_setup import views

urlpatterns = [
    in_study(
        path("set-up/protocol/", views.protocol, name="set-up-protocol"),
        path("set-up/devices/", views.devices, name="set-up-devices"),
        path("set-up/team/", views.team, name="set-up-team"),
    ),
]
